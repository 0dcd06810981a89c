import { BookOpen } from 'lucide-react'
import { useEffect, useRef } from 'react'
import { Link, useLocation, useSearchParams } from 'wouter'
import { Page } from '../../components/page.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import { ANCHOR_PREFIX, Article } from './article.tsx'
import classes from './help.module.css'
import { PAGES } from './manual.ts'

const HELP = { label: 'Help', href: '/help' }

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

export default function HelpScreen() {
  const path = useLocation()[0].replace(/\/$/, '')
  const article = useAnchor(path, useSearchParams()[0].get('at'))
  const page = PAGES.find((each) => each.path === path)
  const isFirst = path === HELP.href
  return (
    <Page title={isFirst ? HELP.label : (page?.title ?? 'Not found')} parent={isFirst ? undefined : HELP}>
      <div className={classes.layout}>
        <nav className={classes.pages} aria-label="Pages of the manual">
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
