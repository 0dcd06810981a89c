import { Button, Center, Loader } from '@mantine/core'
import { CircleX, type LucideIcon } from 'lucide-react'
import type { ReactNode } from 'react'
import { messageOf } from '../../shared/basics/errors.ts'
import type { CommandQuery } from '../api/queries.ts'
import { toneText } from '../theme/tones.ts'
import classes from './placeholders.module.css'

interface EmptyProps {
  icon: LucideIcon
  title: string
  /** What will appear here, and how to get it. */
  children?: ReactNode
  action?: ReactNode
}

export function EmptyState({ icon: Icon, title, children, action }: EmptyProps) {
  return (
    <div className={classes.placeholder}>
      <Icon className={classes.icon} size={44} strokeWidth={1.6} aria-hidden />
      <div className={classes.title}>{title}</div>
      {children && <div className={classes.text}>{children}</div>}
      {action && <div className={classes.action}>{action}</div>}
    </div>
  )
}

/** It appears only after a moment, so that quick loads do not flash. */
export function LoadingState({ label = 'Loading…' }: { label?: string }) {
  return (
    <div className={`${classes.placeholder} ${classes.delayed}`} role="status">
      <Loader size="sm" color="gray" />
      <div className={classes.text}>{label}</div>
    </div>
  )
}

interface ErrorProps {
  title?: string
  error: unknown
  onRetry?: () => void
}

export function ErrorState({ title = 'That did not work', error, onRetry }: ErrorProps) {
  return (
    <div className={classes.placeholder} role="alert">
      <CircleX className={classes.icon} style={{ color: toneText('bad') }} size={44} strokeWidth={1.6} aria-hidden />
      <div className={classes.title}>{title}</div>
      <div className={classes.text}>{messageOf(error)}</div>
      {onRetry && (
        <Button className={classes.action} variant="default" size="xs" onClick={onRetry}>
          Try again
        </Button>
      )}
    </div>
  )
}

/** A query's loading and error states, and then its children with the answer. */
export function Loaded<Data>({ query, children }: { query: CommandQuery<Data>; children: (data: Data) => ReactNode }) {
  if (query.error) return <ErrorState error={query.error} onRetry={() => void query.refetch()} />
  return query.data === undefined ? <LoadingState /> : children(query.data)
}

/** Keeps a chart's place while there is nothing to draw. */
export function NoData({ height, children }: { height: number; children: ReactNode }) {
  return (
    <Center h={height} c="dimmed" ta="center">
      {children}
    </Center>
  )
}
