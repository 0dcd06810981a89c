import { useDocumentTitle } from '@mantine/hooks'
import { ChevronRight } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import classes from './page.module.css'

interface Props {
  title: string
  /** The screen above this one. */
  parent?: { label: string; href: string }
  /** Badges beside the title. A saved picture names them too. */
  badges?: ReactNode
  actions?: ReactNode
  /** The answer to the screen's question, in a sentence. */
  answer?: ReactNode
  /** A quieter line under the answer. */
  detail?: ReactNode
  /** Lesser controls, at the end of that line. */
  tools?: ReactNode
  /** For forms and prose, which read badly at full width. */
  narrow?: boolean
  children?: ReactNode
}

/** The frame of every screen. Its children are stacked with an even gap. */
export function Page({ title, parent, badges, actions, answer, detail, tools, narrow, children }: Props) {
  useDocumentTitle(`${title} – Fedlens`)
  return (
    <div className={classes.page} data-narrow={narrow ? '' : undefined}>
      <header>
        <div className={classes.bar}>
          <div className={classes.heading}>
            {parent && (
              <Link href={parent.href} className={classes.parent}>
                {parent.label}
                <ChevronRight size={16} aria-hidden />
              </Link>
            )}
            <h1 title={title} data-png="caption">
              {title}
            </h1>
            <span className={classes.badges} data-png="badges">
              {badges}
            </span>
          </div>
          {actions && <div className={classes.actions}>{actions}</div>}
        </div>
        {answer && (
          <div className={classes.answer} data-testid="answer">
            {answer}
          </div>
        )}
        <div className={classes.foot}>
          {detail && <div className={classes.detail}>{detail}</div>}
          {tools && <div className={classes.actions}>{tools}</div>}
        </div>
      </header>
      {children}
    </div>
  )
}

const SENTENCES = new Intl.Segmenter('en', { granularity: 'sentence' })

/** An answer, with its first sentence in bold. */
export function Summary({ text }: { text: string }) {
  const [first] = SENTENCES.segment(text)
  const answer = first?.segment ?? ''
  return (
    <>
      <b>{answer}</b>
      {text.slice(answer.length)}
    </>
  )
}
