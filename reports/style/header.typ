// The look of the PDF, for both engines. Quarto puts it before its own page and text settings, which then prevail.
#let settings = json("report.style/report.json")
#let (ink, accent, grey, warm) = (rgb("#1a1a1a"), rgb("#004a80"), rgb("#555555"), rgb("#b34700"))

#set document(title: settings.title)
#set text(font: "Libertinus Serif", size: 10.5pt, fill: ink, lang: "en", hyphenate: false)
#set par(leading: 0.6em, spacing: 1.1em)

// PDF/A allows no character without a glyph.
#let stand-ins(body) = settings.missing.pairs().fold(body, (body, (character, code)) => {
  show character: code
  body
})
#let spelt(words) = words.codepoints().map(character => settings.missing.at(character, default: character)).join()
// A long run without spaces, such as a path, may break anywhere.
#let breakable-words(body) = {
  show regex("[^\\s\\u{200b}]{26,}"): word => word.text.clusters().join(sym.zws)
  body
}
#show: stand-ins

#set page(
  paper: settings.paper,
  margin: (x: settings.margin * 1pt, y: 72pt),
  header: context {
    set text(size: 8.5pt, fill: grey)
    set par(justify: false)
    block(stroke: (bottom: 0.4pt + grey), inset: (bottom: 4pt), grid(
      columns: (1fr, 1fr), column-gutter: 12pt, align: (left + bottom, right + bottom), ..settings.header.map(spelt),
    ))
    let (begun, ended) = (<table-start>, <table-end>).map(mark => counter(mark).get().first())
    if begun > ended {
      place(bottom, dy: 17pt, text(size: 10pt, fill: ink)[*Table #settings.numbers.tbl.at(begun - 1)*, continued])
    }
  },
  footer: context {
    set text(size: 8.5pt, fill: grey)
    text(fill: warm, weight: "bold", spelt(settings.label))
    h(1fr)
    [Page #counter(page).display("1") of #counter(page).final().first()]
  },
)

#set heading(numbering: "1.1")
#show heading: set text(fill: accent)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 1): set text(size: 14pt)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 1): heading => place.flush() + heading
#show link: set text(fill: accent)
#set list(indent: 0.4em, spacing: 0.8em)

#let tables = figure.where(kind: table).or(figure.where(kind: "quarto-float-tbl"))
#let pictures = figure.where(kind: image).or(figure.where(kind: "quarto-float-fig"))
#show figure: set block(breakable: true, spacing: 0pt)
#show tables: set figure.caption(position: top)
#show tables: set figure(numbering: count => settings.numbers.tbl.at(count - 1, default: ""))
#show pictures: set figure(numbering: count => settings.numbers.fig.at(count - 1, default: ""))
#set figure(gap: 6pt)
#show figure.caption: caption => block(width: 100%, sticky: true, breakable: false, align(left, {
  set text(size: 10pt)
  strong[#caption.supplement #context caption.counter.display(caption.numbering). ]
  caption.body
}))
#set table(inset: (x: 4pt, y: 3.6pt), stroke: (_, y) => if y == 0 { (top: 0.8pt + ink) } else { (top: 0.25pt + luma(225)) })
#set table.hline(stroke: 0.4pt + ink)
#set table.cell(breakable: false)
#show table: set par(justify: false, leading: 0.45em)
#show table: set text(number-width: "tabular")
#show table: body => block(stroke: (bottom: 0.8pt + ink), {
  [#metadata(none)<table-start>]
  breakable-words(body)
  place[#metadata(none)<table-end>]
})
#show table.cell.where(y: 0): set text(weight: "bold")
#show table.cell.where(y: 0): set align(bottom)

// Spans, which layout.lua marks.
#let rmst-code(body) = text(font: "DejaVu Sans Mono", size: 0.78em, body)
#let rmst-scope(body) = [#text(size: 8.5pt, fill: grey, linebreak() + body)<scope>]
#let rmst-subhead(body) = pad(top: 2pt, body)
#let rmst-below(body) = linebreak() + body
#let rmst-indent(body) = pad(left: 8pt, {
  show "\u{2003}": none
  body
})

// What follows starts on the next page, unless this one has that much room.
#let room(height) = {
  block(breakable: false, height: height, above: 16pt, below: 0pt)
  v(-height - 16pt)
}

// The lists in the source have no page numbers.
#let rmst-contents(_) = context {
  room(240pt)
  v(12pt)
  show <scope>: none
  show link: set text(fill: ink)
  set text(size: 10pt)
  set par(leading: 0.48em)
  outline(title: [Contents], depth: 2, target: selector(heading).after(here()))
  for (title, target) in (([Tables], tables), ([Figures], pictures)) {
    let count = query(target).len()
    if count > 0 { block(breakable: count > 12, above: 1.8em, outline(title: title, target: target)) }
  }
}

// Divs, by the kinds in their labels, such as <rmst-table-long>.
#let rmst-looks = (
  contents: rmst-contents,
  logo: body => block(below: 18pt, body),
  label: body => block(stroke: 0.8pt + warm, inset: 5pt, below: 14pt, text(fill: warm, weight: "bold", body)),
  title: body => block(below: 12pt, {
    set par(justify: false, leading: 0.45em)
    text(size: 20pt, weight: "bold", fill: accent, body)
  }),
  subtitle: body => block(below: 16pt, text(size: 12.5pt, fill: grey, body)),
  notice: body => block(width: 100%, fill: rgb("#fdf4ec"), stroke: (left: 2pt + warm), inset: 7pt, spacing: 10pt, body),
  lead: body => block(sticky: true, body),
  reference: body => block(spacing: 7pt, {
    set par(hanging-indent: 1.6em, justify: false)
    set text(size: 9.5pt)
    body
    parbreak()
  }),
  notes: body => block(above: 6pt, breakable: false, {
    set par(spacing: 0.6em, leading: 0.45em, justify: false)
    text(size: 8.5pt, fill: grey, body)
  }),
  facts: body => {
    set grid.cell(breakable: false)
    set par(justify: false)
    show terms.item: item => block(spacing: 0pt, grid(
      columns: (26%, 1fr), inset: (y: 3.4pt, right: 8pt), stroke: (y: 0.3pt + luma(205)),
      strong(breakable-words(item.term)), item.description,
    ))
    block(spacing: 12pt, text(size: 10pt, body))
  },
  table: body => block(spacing: 16pt, width: 100%, text(size: 9pt, body)),
  wide: body => {
    show table: set text(size: 8pt)
    body
  },
  // A table that may split starts only where a few rows fit.
  long: body => {
    room(120pt)
    body
  },
  tall: body => {
    set table.cell(breakable: true)
    body
  },
  // A figure that does not fit lets the text after it fill the page, but no other figure or analysis pass it.
  floating: body => {
    block(height: 1pt, spacing: 0pt)[#metadata(none)<before-float>]
    context {
      let start = query(selector(<before-float>).before(here())).last().location().position().y
      let height = measure(body, width: page.width - 2pt * settings.margin).height
      if start + height + 17pt < page.height - 72pt { body } else { place(top, float: true, body) }
    }
  },
  whole: body => block(breakable: false, spacing: 16pt, width: 100%, body),
)
#show block: div => {
  let name = if div.has("label") { str(div.label) } else { "" }
  if not name.starts-with("rmst-") { return div }
  // A figure that is waiting must not come between the parts of a table that splits.
  if name.starts-with("rmst-figure") or name.contains("-long") { place.flush() }
  name.split("-").fold(div.body, (body, kind) => rmst-looks.at(kind, default: body => body)(body))
}
