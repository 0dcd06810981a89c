import { BookOpen } from 'lucide-react'
import { memo, useEffect, useRef, type ReactNode } from 'react'
import Markdown, { type Components } from 'react-markdown'
import rehypeSlug from 'rehype-slug'
import remarkGfm from 'remark-gfm'
import { Link, useLocation, useSearchParams } from 'wouter'
import { isDesktop } from '../../api/client.ts'
import { CopyButton } from '../../components/copy.tsx'
import { Page } from '../../components/page.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import classes from './help.module.css'
import { helpPath, targetOf } from './links.ts'
import { PAGES, PICTURES, type ManualPage } from './manual.ts'

const HELP = { label: 'Help', href: '/help' }

/** Keeps a heading's ID apart from the app's own. */
const ANCHOR_PREFIX = 'manual-'

export default function HelpScreen() {
  const path = useLocation()[0].replace(/\/$/, '')
  const article = useAnchor(path, useSearchParams()[0].get('at'))
  const page = PAGES.find((each) => each.path === path)
  const isFirst = path === HELP.href
  const pages = useRef<HTMLElement>(null)
  useEffect(() => {
    pages.current?.querySelector('[aria-current]')?.scrollIntoView({ block: 'nearest' })
  }, [path])
  return (
    <Page title={isFirst ? HELP.label : (page?.title ?? 'Not found')} parent={isFirst ? undefined : HELP}>
      <div className={classes.layout}>
        <nav ref={pages} className={classes.pages} aria-label="Pages of the manual">
          {PAGES.map((each) => (
            <Link key={each.path} href={each.path} aria-current={each === page ? 'page' : undefined}>
              {each.path === HELP.href ? 'Overview' : each.title}
            </Link>
          ))}
        </nav>
        <article ref={article} className={classes.article}>
          {page ? <Article page={page} /> : <EmptyState icon={BookOpen} title="The manual has no such page" />}
        </article>
      </div>
    </Page>
  )
}

/** Scrolls to a heading, or to the top. Pictures above a heading move it as they load, so it waits for them. */
function useAnchor(path: string, anchor: string | null) {
  const article = useRef<HTMLElement>(null)
  useEffect(() => {
    let isCurrent = true
    const heading = anchor === null ? null : document.getElementById(ANCHOR_PREFIX + anchor)
    const pictures = [...(article.current?.querySelectorAll('img') ?? [])]
    if (!heading) article.current?.closest('main')?.scrollTo(0, 0)
    void Promise.allSettled(pictures.map((picture) => picture.decode())).then(() => {
      if (!heading || !isCurrent) return
      heading.tabIndex = -1
      heading.focus({ preventScroll: true })
      heading.scrollIntoView()
    })
    return () => void (isCurrent = false)
  }, [path, anchor])
  return article
}

/** HTML in a page is shown as text. */
const Article = memo(function Article({ page }: { page: ManualPage }) {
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
