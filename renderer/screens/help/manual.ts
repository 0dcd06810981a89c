import { helpPath } from './links.ts'

export interface ManualPage {
  /** From the project's root. */
  file: string
  path: string
  title: string
  /** Markdown, without the title. */
  body: string
}

const fromRoot = (files: Record<string, string>) =>
  new Map(Object.entries(files).map(([file, content]) => [file.replace('../../../', ''), content]))

const TEXTS = fromRoot(
  import.meta.glob<string>(['../../../README.md', '../../../CHANGELOG.md', '../../../docs/*.md'], {
    query: '?raw',
    import: 'default',
    eager: true,
  }),
)

/** The address in the build of each picture. */
export const PICTURES = fromRoot(
  import.meta.glob<string>('../../../docs/images/*.{png,svg}', { query: '?url', import: 'default', eager: true }),
)

const TITLE = /^# (.*)\r?\n/

/** The README first, and then the pages in the order of its table, whose rows begin with a link. */
function rankOf(file: string): number {
  if (file === 'README.md') return 0
  const rows = TEXTS.get('README.md')?.match(/^\| *\[.*/gm) ?? []
  const row = rows.findIndex((text) => text.includes(`](${file})`))
  return 1 + (row === -1 ? rows.length : row)
}

export const PAGES: ManualPage[] = [...TEXTS]
  .map(([file, text]) => ({
    file,
    path: helpPath(file),
    title: TITLE.exec(text)?.[1]?.replaceAll('`', '') ?? file,
    body: text.replace(TITLE, ''),
  }))
  .sort((a, b) => rankOf(a.file) - rankOf(b.file))
