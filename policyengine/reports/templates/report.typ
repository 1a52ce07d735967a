// Lays out the document of document.py, which arrives as JSON. A string is never evaluated, so it stays text.
#let report = json(bytes(sys.inputs.report))
#let (ink, muted, rule, wash, accent) = ("#17212b", "#566270", "#d5dbe1", "#f3f5f7", "#2f5d8a").map(rgb)
#let tone(status) = rgb(report.colours.at(status))
#let small(body) = text(size: 7.3pt, fill: muted, weight: "regular", body)

#set document(
  title: report.heading + ", " + report.as_of + ": " + report.title,
  date: datetime(year: report.date.at(0), month: report.date.at(1), day: report.date.at(2)),
)
#set text(font: ("Segoe UI", "Helvetica", "Liberation Sans", "Arial", "DejaVu Sans"), size: 9pt, fill: ink, lang: "en", region: "gb")
#set par(leading: 0.55em, spacing: 0.8em)
#set page(paper: "a4", margin: (x: 15mm, top: 15mm, bottom: 18mm), footer: context small[
  #report.heading, #report.as_of #h(1fr) #counter(page).display("1 of 1", both: true)
])
#show heading.where(level: 1): it => block(
  width: 100%, above: 2em, below: 0.8em, sticky: true, inset: (bottom: 5pt), stroke: (bottom: 1.2pt + accent),
  text(size: 13pt, it.body),
)
#show heading.where(level: 2): it => block(above: 1.4em, below: 0.65em, sticky: true, text(size: 9.5pt, fill: accent, it.body))
// A long name with no spaces may break anywhere, so that it stays in its column.
#show regex("[!-~\p{Cyrillic}]{28,}"): it => it.text.clusters().map(box).join()

#let badge(cell) = {
  let colour = tone(cell.status)
  let solid = cell.status == "breach"
  box(
    inset: (x: 2.5pt), outset: (y: 2pt), radius: 1.5pt,
    fill: if solid { colour } else { colour.lighten(90%) },
    stroke: if cell.status in ("warning", "not_evaluated") { 0.5pt + colour },
    text(size: 0.9em, weight: "bold", fill: if solid { white } else { colour }, cell.text),
  )
}

#let chart(svg, width) = image(bytes(svg), format: "svg", width: width, fit: "contain")
#let bold(body) = text(weight: "bold", body)

#let content-of(cell, kind) = {
  let lines = ()
  let words = cell.text
  let first = if cell.status != none { badge(cell) } else if words != "" { [#words] }
  if cell.chart not in (none, "") {
    first = if kind == "chart" { box(width: 34mm, height: 6pt, place(horizon, box(height: 11pt, chart(cell.chart, 34mm)))) } else {
      [#first #box(width: 11mm, height: 6pt, place(horizon, box(height: 9pt, chart(cell.chart, 11mm))))]
    }
  }
  if first != none { lines.push(first) }
  (lines + cell.details.map(small)).join(linebreak())
}

#let table-of(it) = {
  let count = it.columns.len()
  set text(size: if count > 9 { 7pt } else { 8.2pt })
  let body = it.rows.filter(row => row.kind != "heading")
  let width(column, at) = if column.kind == "text" { column.share * 1fr } else if column.kind == "chart" { 38mm } else {
    // As wide as its widest figure or heading word, so that long headings wrap and figures do not.
    let words = column.heading.replace("-", "- ").split(" ").map(word => text(size: 0.9em, weight: "bold", word))
    let cells = body.map(row => {
      let cell = row.cells.at(at)
      if cell.text.clusters().len() > 17 { cell.text = cell.text.clusters().slice(0, 16).join() }
      bold(content-of(cell, column.kind))
    })
    let least = if column.kind == "figure" and count < 8 and not it.stacks { 21mm } else if it.columns.last().kind == "chart" { 15mm } else { 0mm }
    // A long heading gets more room, so that it takes a few lines and no more.
    if column.heading.len() > 28 and count < 8 { least = 32mm }
    let widest = calc.max(..(words + cells).map(each => measure(each).width))
    calc.max(least, calc.min(42mm, widest + if column.kind == "figure" { 7.5pt } else { 12pt }))
  }
  let is-figure(at) = it.columns.at(at).kind == "figure"
  let line-count = it.rows.map(row => 1 + row.cells.first().details.len()).sum()
  let has-long-text = it.rows.any(row => row.cells.any(cell => cell.text.len() > 200))
  block(breakable: line-count > 22 or it.stacks or has-long-text, above: 1.9em, {
    if it.title != "" or it.scaled {
      block(sticky: true, below: 0.4em, grid(
        columns: (1fr, auto), align: bottom, column-gutter: 1em,
        if it.title != "" { heading(level: 2, it.title) }, if it.scaled { small(report.scale) },
      ))
    }
    if it.lead != "" { block(sticky: true, above: 0.8em, below: 0.5em, it.lead) }
    context table(
      columns: it.columns.enumerate().map(((at, column)) => width(column, at)),
      align: (x, y) => (if is-figure(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      inset: (x, y) => (
        left: if x == 0 { 0pt } else if is-figure(x - 1) and not is-figure(x) { 8pt } else { 3.5pt },
        right: if x == count - 1 { 0pt } else { 3.5pt },
        y: if it.stacks { 4.5pt } else { 3.6pt },
      ),
      stroke: (x, y) => (top: if y == 1 { 0.6pt + ink } else if y > 1 { 0.4pt + rule }, bottom: 0.4pt + rule),
      table.header(..it.columns.map(column => text(size: 0.9em, weight: "bold", fill: muted, column.heading))),
      ..it.rows.map(row => if row.kind == "heading" {
        table.cell(colspan: count, breakable: false, bold(content-of(row.cells.first(), "text")))
      } else {
        row.cells.enumerate().map(((at, cell)) => {
          let shown = content-of(cell, it.columns.at(at).kind)
          if row.kind == "part" and at == 0 { shown = pad(left: 8pt, shown) }
          // Only a cell that might not fit on a page may be split between two.
          let long = (cell.text + cell.details.join(default: "")).len() > 1200
          if row.kind == "total" { table.cell(fill: wash, bold(shown)) } else { table.cell(breakable: long, shown) }
        })
      }).flatten(),
    )
    if it.note != "" { block(above: 0.6em, small(it.note)) }
  })
}

#let verdict-of(it) = {
  block(
    width: 100%, above: 1.3em, inset: 10pt, fill: tone(it.status).lighten(91%), stroke: (left: 4pt + tone(it.status)),
    text(size: 12.5pt, weight: "bold", it.sentence),
  )
  if it.counts.len() > 0 { grid(columns: it.counts.map(_ => 1fr), gutter: 5pt, ..it.counts.map(count => {
    let colour = if count.number > 0 { tone(count.status) } else { muted }
    block(width: 100%, inset: 6pt, stroke: 0.6pt + if count.number > 0 { colour } else { rule })[
      #text(size: 15pt, fill: colour, weight: if count.number > 0 { "bold" } else { "regular" }, str(count.number)) \
      #text(size: 8pt, fill: if count.number > 0 { ink } else { muted }, count.label)
    ]
  })) }
}

#let charts-of(it) = block(above: 1.4em, {
  grid(columns: (1fr, 1fr), gutter: 12pt, align: bottom, ..it.cells.map(cell => block(breakable: false)[
    #text(size: 8.2pt, weight: "bold", cell.text) \ #cell.details.map(small).join(linebreak())
    #block(above: 3pt, chart(cell.chart, 100%))
  ]))
  if it.note != "" { block(above: 0.6em, small(it.note)) }
})

#let block-of(it, leads: false) = if it.is == "table" { table-of(it) } else if it.is == "verdict" { verdict-of(it) } else if it.is == "charts" { charts-of(it) } else {
  if it.title != "" { heading(level: 2, it.title) }
  if it.is == "points" {
    (if it.numbered { enum } else { list })(spacing: 0.75em, ..it.items.map(item => [#item]))
  } else if it.quoted {
    block(inset: (left: 8pt, y: 2pt), stroke: (left: 2pt + rule), it.paragraphs.map(lines => par(lines.map(line => [#line]).join(linebreak()))).join())
  } else { block(sticky: leads, it.text) }
}

#let blocks-of(section) = for (at, each) in section.blocks.enumerate() { block-of(each, leads: at == 0 and section.blocks.len() > 1) }

#let page-one = [
  #text(size: 8pt, weight: "bold", fill: accent, tracking: 0.06em, upper(report.title))
  #grid(
    columns: (1fr, auto), align: bottom, column-gutter: 1em,
    text(size: 20pt, weight: "bold", report.heading), text(size: 10.5pt, weight: "bold")[As of #report.as_of],
  )
  #small(report.basis)
  #if sys.inputs.missing != "0" {
    block(width: 100%, inset: 6pt, stroke: 0.6pt + ink)[
      Some characters have no font on the computer that made this file, and are printed as their Unicode numbers in
      square brackets. The HTML report and the workbook show them. To print them here, install a font that has them.
    ]
  }
  #blocks-of(report.sections.first())
]

// A crowded page one is set a little smaller, so that it stays one page.
#layout(size => {
  let fits(factor) = measure(page-one, width: size.width / factor).height * factor <= size.height
  let factor = (1, 0.93, 0.86, 0.8, 0.75, 0.7, 0.65, 0.6).find(fits)
  if factor in (1, none) { page-one } else { scale(factor * 100%, reflow: true, block(width: size.width / factor, page-one)) }
})
#pagebreak(weak: true)
#let first-technical = report.sections.position(section => section.is_technical)
#for (at, section) in report.sections.enumerate().slice(1) {
  // The appendix starts a page, so that a board pack can leave it out.
  if at == first-technical { pagebreak(weak: true) }
  heading(level: 1, section.title)
  blocks-of(section)
}
