import { ChevronRight } from 'lucide-react'
import type { ReactNode } from 'react'
import classes from './disclosure.module.css'

interface Props {
  icon: ReactNode
  title: string
  /** A quiet remark at the end of the line. */
  aside: string
  open?: boolean
  children: ReactNode
}

/** A row of a flush panel that opens to show more. */
export function Disclosure({ icon, title, aside, open, children }: Props) {
  return (
    <details className={classes.disclosure} open={open}>
      <summary>
        {icon}
        <b>{title}</b>
        <span>{aside}</span>
        <ChevronRight size={14} aria-hidden />
      </summary>
      <div>{children}</div>
    </details>
  )
}
