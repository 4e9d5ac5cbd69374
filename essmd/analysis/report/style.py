"""A report's style sheet."""

STYLE = """
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
html { background: #f4f6f8; color: #1c2530; font: 16px/1.5 system-ui, sans-serif; }
body { max-width: 70rem; margin: auto; padding: 2.5rem 1.25rem; overflow-wrap: anywhere; }
body.several { max-width: 84rem; }
h1 { margin: 0; font-size: clamp(1.5rem, 4vw, 2.1rem); line-height: 1.2; }
h2 { margin: 2.2rem 0 .7rem; font-size: 1.2rem; break-after: avoid; }
h3 { margin: 0; font-size: 1rem; }
p, ul { margin: .4rem 0 0; }
li { margin-top: .4rem; }
ul { padding-left: 1.2rem; }
figure { margin: 0; min-width: 0; break-inside: avoid; }
img { display: block; width: 100%; max-width: 34rem; margin: auto; }
footer { margin-top: 2.5rem; }
footer, figcaption, .note { color: #586472; font-size: .85rem; }
figcaption { text-align: center; }
.kicker { margin: 0 0 .3rem; color: #0072b2; font-weight: 600; }
.note { margin: 0 0 .6rem; }
.run { margin: 0 0 .3rem; font-size: .9rem; font-weight: 600; }

.card { min-width: 0; padding: 1rem 1.2rem; background: white; border: 1px solid #dde2e7;
  border-radius: 8px; break-inside: avoid; }
section > .card + .card { margin-top: 1rem; }
.grid, .plots { display: grid; gap: 1rem; }
.grid { grid-template-columns: repeat(auto-fit, minmax(min(18rem, 100%), 1fr)); }
.single .plots, .single .system {
  grid-template-columns: repeat(auto-fit, minmax(min(23rem, 100%), 1fr)); }
.system { display: grid; gap: .5rem 2rem; align-content: start; align-items: center; }
.system div { min-width: 0; }
.system img { max-width: 24rem; }

.verdict { border-left: 6px solid var(--tone); }
.ok { --tone: #17784a; }
.warning { --tone: #a35f00; }
.bad { --tone: #b4232a; }
.badge { margin-right: .3rem; padding: .15rem .65rem; border-radius: 1rem; color: white;
  background: var(--tone); font-size: .85rem; text-transform: uppercase; white-space: nowrap; }

.legend { display: flex; flex-wrap: wrap; gap: 0 1rem; justify-content: center; color: #1c2530; }
.key i { display: inline-block; margin-right: .4em; vertical-align: middle; }
.line, .guide { width: 1.3em; border-top: 3px solid; }
.guide { border-top: 2px dashed; }
.ball { width: .8em; height: .8em; border-radius: 50%; background: currentcolor; }

.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: .9rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .5rem; text-align: left; vertical-align: top; }
th { font-weight: 400; overflow-wrap: normal; }
tr > :first-child { padding-left: 0; }
thead th { color: #586472; font-size: .8rem; vertical-align: bottom; }
tbody tr { border-top: 1px solid #e8ecef; }
.numbers :is(td, th + th) { text-align: right; }
.numbers tbody { white-space: nowrap; }
.facts { margin-top: 1.2rem; }
.facts th, .settings th { color: #586472; white-space: nowrap; }
.settings td { text-align: right; }
.differences td { min-width: 5.4rem; background: #fff7dc; font-weight: 600; }
.columns { columns: 16rem; column-gap: 2.5rem; break-inside: auto; }
.columns > div { padding-bottom: 1rem; break-inside: avoid; }
.columns h3 { font-size: .9rem; }

@media (max-width: 30rem) {
  body { padding: 1.5rem .6rem; }
  .card { padding: .8rem; }
  table { font-size: .8rem; }
}
@media print {
  @page { margin: 14mm; }
  html { background: none; font-size: 11px; }
  body { padding: 0 2px; }
  .scroll { overflow: visible; }
}
"""
