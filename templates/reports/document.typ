// Sets the blocks of reports/document.py.
// Strings from the input are shown as they are, never evaluated.
#let doc = json(bytes(sys.inputs.content))
#let blue = rgb("0b5c8a")
#let grey = rgb("566069")

#set document(title: doc.title)
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en", number-type: "lining")
#set page(
  paper: "a4",
  margin: 2.2cm,
  header: align(right, text(9pt, weight: "bold", fill: rgb("b35300"), doc.mark)),
  footer: context {
    let number = counter(page).display("1 / 1", both: true)
    text(8.5pt, fill: grey)[#doc.title #h(1fr) #number]
  },
)
#show heading.where(level: 1): set text(13pt, fill: blue)
#show heading.where(level: 1): set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 2): set text(10.5pt)

#let formula(box) = {
  let (kind, ..parts) = box
  if kind == "name" { return text(font: "Libertinus Serif", style: "italic", parts.at(0)) }
  if kind in ("word", "number") { return text(font: "Libertinus Serif", parts.at(0)) }
  if kind == "sign" { return symbol(parts.at(0)) }
  if kind == "fence" {
    let (opening, closing, inside) = parts
    return math.lr([#symbol(opening)#formula(inside)#symbol(closing)])
  }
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
#let equation(step) = block(breakable: false, above: 1.1em, below: 1.1em, {
  block(below: 0.7em, text(8.5pt, fill: grey, step.text))
  pad(left: 1em, layout(space => {
    let body = math.equation(block: true, formula(step.box))
    show math.equation: set align(left)
    let share = space.width / measure(body).width
    if share >= 1 { body }
    else if share > 0.68 { scale(share * 100%, reflow: true, body) }
    else { $#formula(step.box)$ }
  }))
})

#let tabled(sheet) = {
  let size = if sheet.header.len() > 7 { 8pt } else { 9pt }
  set text(size, number-width: "tabular", hyphenate: false)
  // Row 0 is the header.
  let alignment(column, row) = {
    let across = if column in sheet.right { right } else { left }
    across + if row == 0 { bottom } else { top }
  }
  let shading(column, row) = if row > 0 {
    let shade = sheet.shades.at(row - 1).at(column)
    if shade != "" { rgb(shade) }
  }
  block(breakable: sheet.rows.len() > 12, table(
    columns: sheet.widths.map(width => width * 1fr),
    inset: (x: 4pt, y: 3.5pt),
    align: alignment,
    stroke: (_, row) => (bottom: if row == 0 { 0.6pt } else { 0.3pt + rgb("d9dde0") }),
    fill: shading,
    table.header(..sheet.header.map(strong)),
    ..sheet.rows.flatten().map(cell => table.cell(breakable: false, cell)),
  ))
}

#let captioned(plot) = {
  let picture = image(str(plot.picture) + ".png", alt: plot.caption)
  [#picture #v(-0.8em) #text(8.5pt, plot.caption)]
}

#let figures(group) = block(breakable: false, grid(
  columns: if group.wide { (1fr,) } else { (1fr, 1fr) },
  column-gutter: 1em,
  ..group.figures.map(captioned),
))

#let quoted(words) = block(inset: (left: 1em, y: 0.2em), stroke: (left: 1.5pt + grey), words)

#block(below: 0.7em, text(20pt, weight: "bold", fill: blue, doc.title))
#text(fill: grey, doc.subtitle)
#v(-0.5em)
#line(length: 100%, stroke: 0.6pt + blue)

#for part in doc.blocks {
  if part.kind == "heading" { heading(level: 1, part.text) }
  else if part.kind == "subheading" { heading(level: 2, part.text) }
  else if part.kind == "headline" { block(text(22pt, weight: "bold", part.text)) }
  else if part.kind == "quote" { quoted(part.text) }
  else if part.kind == "small" { block(text(9pt, fill: grey, part.text)) }
  else if part.kind == "code" { block(above: 0.5em, raw(part.text)) }
  else if part.kind == "bullet" { block(spacing: 0.7em, list(part.text)) }
  else if part.kind == "equation" { equation(part) }
  else if part.kind == "table" { tabled(part) }
  else if part.kind == "figures" { figures(part) }
  else { par(part.text) }
}
