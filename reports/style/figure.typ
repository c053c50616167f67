// Sets a figure's marks, which come as JSON so that no label is ever read as Typst. Lengths are points from the top left.
#let figure = json(bytes(sys.inputs.figure))
#set page(width: figure.width * 1pt, height: figure.height * 1pt, margin: 0pt, fill: white)
#set text(font: "Libertinus Serif", number-width: "tabular", ligatures: false, overhang: false)

#let paint(colour) = if colour != none { rgb(colour) }
#let pen(mark) = if mark.stroke != none {
  let dash = if mark.dash.len() > 0 { mark.dash.map(length => length * 1pt) }
  (paint: rgb(mark.stroke), thickness: mark.width * 1pt, dash: dash, join: "round")
}

#for mark in figure.marks {
  if mark.kind == "path" {
    let points = mark.points.map(((x, y)) => (x * 1pt, y * 1pt))
    let ending = if mark.fill != none { (curve.close(mode: "straight"),) } else { () }
    place(curve(fill: paint(mark.fill), stroke: pen(mark), curve.move(points.first()), ..points.slice(1).map(curve.line), ..ending))
  } else if mark.kind == "circle" {
    let disc = circle(radius: mark.radius * 1pt, fill: paint(mark.fill), stroke: pen(mark))
    place(dx: (mark.x - mark.radius) * 1pt, dy: (mark.y - mark.radius) * 1pt, disc)
  } else if mark.kind == "watermark" {
    let words = text(size: 20pt, weight: 700, fill: rgb("#b3470055"), mark.text)
    place(center + horizon, rotate(-calc.atan2(figure.width, calc.min(figure.height, 300) * 0.6), words))
  } else {
    let words = text(size: mark.size * 1pt, weight: if mark.bold { 700 } else { 400 }, fill: rgb(mark.fill), mark.text)
    // The box is wider than any line, so that none wraps.
    let line = box(width: 1000pt, align((left, center, right).at(mark.anchor), words))
    let (along, across) = (500pt * mark.anchor, 0.33pt * mark.size)
    if mark.upright {
      place(dx: mark.x * 1pt - along, dy: mark.y * 1pt - across, line)
    } else {
      place(dx: mark.x * 1pt - across, dy: mark.y * 1pt + along, rotate(-90deg, origin: top + left, line))
    }
  }
}
