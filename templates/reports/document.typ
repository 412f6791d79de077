// Sets the blocks of reports/document.py. Strings from the input are shown as they are, never evaluated.
#let doc = json(bytes(sys.inputs.content))
#let blue = rgb("0b5c8a")
#let grey = rgb("566069")

#set document(title: doc.title)
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en", number-type: "lining")
#set page(
  paper: "a4",
  margin: 2.2cm,
  header: align(right, text(9pt, weight: "bold", fill: rgb("b35300"), doc.mark)),
  footer: context text(8.5pt, fill: grey)[#doc.title #h(1fr) #counter(page).display("1 / 1", both: true)],
)
#show heading.where(level: 1): set text(13pt, fill: blue)
#show heading.where(level: 1): set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 2): set text(10.5pt)

#let formula(box) = {
  let (kind, ..parts) = box
  if kind == "name" { return text(font: "Libertinus Serif", style: "italic", parts.at(0)) }
  if kind in ("word", "number") { return text(font: "Libertinus Serif", parts.at(0)) }
  if kind == "sign" { return symbol(parts.at(0)) }
  if kind == "fence" { return math.lr([#symbol(parts.at(0))#formula(parts.at(2))#symbol(parts.at(1))]) }
  let inner = parts.map(formula)
  if kind == "row" { inner.map(part => [#part]).join() }
  else if kind == "fraction" { math.frac(..inner) }
  else if kind == "power" { math.attach(inner.at(0), t: inner.at(1)) }
  else if kind == "index" { math.attach(inner.at(0), b: inner.at(1)) }
  else if kind == "root" { math.sqrt(..inner) }
  else if kind == "bar" { math.overline(..inner) }
  else { math.cases($#inner.at(0) & quad #inner.at(1)$, $#inner.at(2) & quad #inner.at(3)$) }
}

// A wide formula is set smaller, and a very wide one breaks over lines.
#let equation(own) = block(breakable: false, above: 1.1em, below: 1.1em, {
  block(below: 0.7em, text(8.5pt, fill: grey, own.text))
  pad(left: 1em, layout(space => {
    let body = math.equation(block: true, formula(own.box))
    show math.equation: set align(left)
    let share = space.width / measure(body).width
    if share >= 1 { body } else if share > 0.68 { scale(share * 100%, reflow: true, body) } else { $#formula(own.box)$ }
  }))
})

#let tabled(own) = {
  set text(if own.header.len() > 7 { 8pt } else { 9pt }, number-width: "tabular", hyphenate: false)
  block(breakable: own.rows.len() > 12, table(
    columns: own.widths.map(width => width * 1fr),
    inset: (x: 4pt, y: 3.5pt),
    align: (x, y) => (if x in own.right { right } else { left }) + (if y == 0 { bottom } else { top }),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.3pt + rgb("d9dde0") }),
    fill: (x, y) => if y > 0 and own.shades.at(y - 1).at(x) != "" { rgb(own.shades.at(y - 1).at(x)) },
    table.header(..own.header.map(strong)),
    ..own.rows.flatten().map(cell => table.cell(breakable: false, cell)),
  ))
}

#let figures(own) = block(breakable: false, grid(
  columns: if own.wide { (1fr,) } else { (1fr, 1fr) },
  column-gutter: 1em,
  ..own.figures.map(one => [#image(str(one.picture) + ".png", alt: one.caption) #v(-0.8em) #text(8.5pt, one.caption)]),
))

#block(below: 0.7em, text(20pt, weight: "bold", fill: blue, doc.title))
#text(fill: grey, doc.subtitle)
#v(-0.5em)
#line(length: 100%, stroke: 0.6pt + blue)

#for own in doc.blocks {
  if own.kind == "heading" { heading(level: 1, own.text) }
  else if own.kind == "subheading" { heading(level: 2, own.text) }
  else if own.kind == "headline" { block(text(22pt, weight: "bold", own.text)) }
  else if own.kind == "quote" { block(inset: (left: 1em, y: 0.2em), stroke: (left: 1.5pt + grey), own.text) }
  else if own.kind == "small" { block(text(9pt, fill: grey, own.text)) }
  else if own.kind == "code" { block(above: 0.5em, raw(own.text)) }
  else if own.kind == "bullet" { block(spacing: 0.7em, list(own.text)) }
  else if own.kind == "equation" { equation(own) }
  else if own.kind == "table" { tabled(own) }
  else if own.kind == "figures" { figures(own) }
  else { par(own.text) }
}
