"""This folder holds what `minimize`, `Optimizer`, `anneal` and experiments share.

That is reading their arguments, the tally, progress and verdict, and a checkpoint's file.
Nothing here proposes points or resumes a search. Each front end does that in its own folder.
"""
