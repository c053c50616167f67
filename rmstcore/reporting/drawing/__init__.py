"""Charts to pictures. Each kind of chart is laid out here in points, and Typst sets the marks as SVG and PNG."""
