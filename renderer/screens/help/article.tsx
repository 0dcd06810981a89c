import { memo, type ReactNode } from 'react'
import Markdown, { type Components } from 'react-markdown'
import rehypeSlug from 'rehype-slug'
import remarkGfm from 'remark-gfm'
import { Link } from 'wouter'
import { isDesktop } from '../../api/client.ts'
import { CopyButton } from '../../components/copy.tsx'
import classes from './help.module.css'
import { helpPath, targetOf } from './links.ts'
import { PAGES, PICTURES, type ManualPage } from './manual.ts'

/** Keeps a heading's ID apart from the app's own. */
export const ANCHOR_PREFIX = 'manual-'

function ManualLink({ address, from, children }: { address: string; from: string; children: ReactNode }) {
  const target = targetOf(address, from)
  if (target.kind === 'file' && PAGES.some(({ file }) => file === target.file))
    return <Link href={helpPath(target.file, target.anchor)}>{children}</Link>
  if (target.kind !== 'web') return <span>{children}</span>
  if (!isDesktop) {
    return (
      <a href={target.url} target="_blank" rel="noreferrer">
        {children}
      </a>
    )
  }
  // The window opens nothing outside itself.
  return (
    <span className={classes.outside}>
      {children}
      <CopyButton text={target.url} label={`Copy ${target.url}`} />
    </span>
  )
}

function Picture({ address, from, alt }: { address: string; from: string; alt: string }) {
  const target = targetOf(address, from)
  const src = target.kind === 'file' ? PICTURES.get(target.file) : undefined
  return src ? <img src={src} alt={alt} /> : <span>{alt}</span>
}

/** What scrolls sideways takes the focus, so that a keyboard can scroll it. */
const componentsFor = (from: string): Components => ({
  a: ({ href = '', children }) => (
    <ManualLink address={href} from={from}>
      {children}
    </ManualLink>
  ),
  img: ({ src = '', alt = '' }) => <Picture address={src} from={from} alt={alt} />,
  pre: ({ children }) => <pre tabIndex={0}>{children}</pre>,
  th: ({ children, style }) => (children ? <th style={style}>{children}</th> : <td />),
  table: ({ children }) => (
    <div className={classes.table} tabIndex={0}>
      <table>{children}</table>
    </div>
  ),
})

/** HTML in a page is shown as text. */
export const Article = memo(function Article({ page }: { page: ManualPage }) {
  return (
    <Markdown
      remarkPlugins={[remarkGfm]}
      rehypePlugins={[[rehypeSlug, { prefix: ANCHOR_PREFIX }]]}
      components={componentsFor(page.file)}
    >
      {page.body}
    </Markdown>
  )
})
