import type { LucideIcon } from 'lucide-react'
import type { ReactNode } from 'react'
import classes from './start.module.css'

interface Props {
  icon: LucideIcon
  title: string
  text: string
  children: ReactNode
}

/** A question that a user arrives with, and the controls that start on it. */
export function TaskCard({ icon: Icon, title, text, children }: Props) {
  return (
    <section className={classes.card} aria-label={title}>
      <Icon size={34} strokeWidth={1.8} aria-hidden />
      <h2>{title}</h2>
      <p>{text}</p>
      <div className={classes.controls}>{children}</div>
    </section>
  )
}
