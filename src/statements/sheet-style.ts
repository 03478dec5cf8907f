/** Black on white in any colour scheme. Nothing depends on colour or on a background, which printers leave out. */
export const SHEET_STYLE = `
@page { size: A4; margin: 15mm 16mm }
.sheet { box-sizing: border-box; width: 210mm; margin: 0 auto; padding: 15mm 16mm; background: #fff; color: #111;
  font: 9.5pt/1.35 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
.sheet.size-1 { font-size: 8pt }
.sheet.size-2 { font-size: 7pt; line-height: 1.25 }
.sheet.size-3 { font-size: 6.5pt; line-height: 1.15 }
.sheet.size-3 small { display: inline; margin-left: .6em }
.sheet * { margin: 0; font-size: inherit; color: inherit }
.sheet header { display: flex; justify-content: space-between; gap: 3em; padding-bottom: .8em; border-bottom: 1.5pt solid }
.sheet header div { flex: none }
.sheet h2 { font-size: 1.9em; font-weight: 700; line-height: 1.2 }
.sheet h3 { margin: 1.5em 0 .3em; font-weight: 700; break-after: avoid }
.sheet i, .sheet small, .sheet footer { color: #555; font-size: .85em; font-weight: 400 }
.sheet small { display: block }
.sheet .issuer { align-self: end; text-align: right }
.sheet .party { margin-top: 1.3em }
.sheet .party b { font-size: 1.25em }
.sheet .warning { margin-top: 1em; padding: .5em .8em; border: 1.5pt dashed }
.sheet table { width: 100%; border-collapse: collapse }
.sheet tr { break-inside: avoid }
.sheet tr > * { padding: .25em 0 .25em 1em; border: 0; border-bottom: .5pt solid #ccc; background: none;
  text-align: left; vertical-align: baseline }
.sheet tr > :first-child { padding-left: 0 }
.sheet thead th { border-color: #111; font-size: .85em; font-weight: 600; white-space: nowrap }
.sheet tfoot { display: table-row-group }
.sheet tfoot tr > * { padding-top: .5em; border-top: 1pt solid #111; border-bottom: 0; font-size: 1.15em; font-weight: 700 }
.sheet .n { text-align: right; white-space: nowrap }
.sheet .days { white-space: nowrap }
.sheet .doubt { font-style: italic }
.sheet .marks { padding-left: .5em; font-size: .75em; white-space: nowrap }
.sheet ol { padding-left: 1.6em; font-size: .92em }
.sheet svg { display: block; width: 100%; font-size: 10px; fill: #444 }
.sheet rect { fill: #4a6fb5 }
.sheet rect.flagged { fill: none; stroke: #4a6fb5 }
.sheet path { stroke: #ccc; stroke-width: .7 }
.sheet footer { margin-top: 1.5em; padding-top: .6em; border-top: .5pt solid #ccc }
@media print { .sheet { width: auto; padding: 0 } .sheet + .sheet { break-before: page } }
`;
