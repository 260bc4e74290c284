"""The operations of a tape. Their values and derivatives are inline, in the .pxd."""
