"""Tables as plain data, and the formats that write them down."""
