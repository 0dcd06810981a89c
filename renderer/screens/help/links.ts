/** What an address in the manual leads to. `file` is a path from the project's root. */
export type ManualLinkTarget =
  { kind: 'file'; file: string; anchor: string } | { kind: 'web'; url: string } | { kind: 'none' }

const ROOT = 'file:///'

/** Reads an address as a repository's viewer would, from the page at `from`. */
export function targetOf(address: string, from: string): ManualLinkTarget {
  if (address === '' || !URL.canParse(address, ROOT + from)) return { kind: 'none' }
  const url = new URL(address, ROOT + from)
  if (url.protocol === 'https:' || url.protocol === 'http:') return { kind: 'web', url: url.href }
  if (!url.href.startsWith(ROOT)) return { kind: 'none' }
  return { kind: 'file', file: decodeURI(url.pathname.slice(1)), anchor: decodeURIComponent(url.hash.slice(1)) }
}

/** The hash already contains the route, so the anchor is a parameter. */
export function helpPath(file: string, anchor = ''): string {
  const page = file === 'README.md' ? '' : `/${file.replace(/^docs\/|\.md$/g, '')}`
  return `/help${page}${anchor && `?at=${encodeURIComponent(anchor)}`}`
}
