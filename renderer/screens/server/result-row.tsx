import { Text } from '@mantine/core'
import type { ReactNode } from 'react'
import type { PastResult } from '../../../shared/between/report.ts'
import { PastTime } from '../../components/time.tsx'
import classes from './server.module.css'
import { VerdictBadge } from './verdict-badge.tsx'

interface Props {
  result: PastResult
  isPair?: boolean
  /** What the result is about. */
  children?: ReactNode
}

/** An earlier verdict, on one line. */
export function ResultRow({ result, isPair, children }: Props) {
  return (
    <div className={classes.recent}>
      <VerdictBadge report={result} isPair={isPair} plain />
      <div>
        {children}
        <Text size="xs" c="dimmed">
          {result.summary}
        </Text>
      </div>
      <Text size="xs" c="dimmed">
        <PastTime at={result.finishedAt} />
      </Text>
    </div>
  )
}
