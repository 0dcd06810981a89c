/** A name, a Matrix ID or a URL that contains nothing but the name. It shows how an uncertain encoding was read. */
const ONLY_A_NAME = String.raw`(?:[@#!][^\s:]+:|https?://)?[\p{L}\p{M}\p{N}.-]+(?::\d+)?/?`

/**
 * Every notice in which a release quoted its input, which may have been a key. Those releases stored only the sentence,
 * so it is all there is to match. A quote may contain quotation marks, so each pattern spans the whole notice.
 */
const QUOTING: [before: string, quote: string, replacement: string, after: string][] = [
  ['skipped', '".*", which', 'an entry that', ' is not a server name.'],
  ['skipped', '".*"', 'an entry', ': the file is not UTF-8, and its encoding is uncertain. Save it as UTF-8.'],
  ['read', `"(?!${ONLY_A_NAME}" in the [^"]*$).*"`, 'an entry', ' in the \\S+ encoding. [^"]*'],
  ['dropped the hint for [^\\s"]+:', '".*"', 'it', ' is not a number(?: of milliseconds)?.'],
  ['dropped the hint for', '".*"', 'an entry', ': that is not a server name.'],
  ['dropped the', 'hint for ".*"', 'hint', ': the row has more cells than the header.'],
]

const REWRITES = QUOTING.map(([before, quote, replacement, after]) => ({
  pattern: new RegExp(`^((?:Line \\d+: )?${before}) ${quote}(${after})$`, 'su'),
  replacement: `$1 ${replacement}$2`,
}))

/** A stored notice without the input that it quoted. Its line and its reason stay. */
export function withoutQuotedInput(notice: string): string {
  const rewrite = REWRITES.find(({ pattern }) => pattern.test(notice))
  return rewrite ? notice.replace(rewrite.pattern, rewrite.replacement) : notice
}
