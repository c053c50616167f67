
// Only a report with a watermark has this in its header.
#set page(foreground: rotate(-55deg, box(width: 900pt, text(size: 34pt, weight: "bold", fill: rgb("#b347002e"), settings.watermark))))
