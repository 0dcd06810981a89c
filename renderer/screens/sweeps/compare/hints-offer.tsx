import { Button } from '@mantine/core'
import { formatCount, plural } from '../../../../shared/basics/text.ts'
import type { SweepReport } from '../../../../shared/sweep/sweep.ts'
import { Callout } from '../../../components/callout.tsx'
import { useAction } from '../../../hooks/use-action.ts'
import { showWhatHintsSave } from '../sweep-commands.ts'

/** The demo's next step: the same room again, as a join without hints would go through it. */
export function HintsOffer({ report: { sweep, destinations } }: { report: SweepReport }) {
  const show = useAction(() => showWhatHintsSave(sweep))
  const isFair = sweep.status === 'running' || sweep.status === 'finished'
  if (sweep.realm !== 'demo' || sweep.imported || sweep.order !== 'hints' || !isFair) return null
  const hinted = destinations.filter(({ hintMs }) => hintMs > 0).length
  if (hinted === 0 || sweep.counts.deferred > 0) return null

  const action = (
    <Button size="xs" disabled={sweep.status === 'running'} loading={show.pending} onClick={show.run}>
      See what hints save
    </Button>
  )
  return (
    <Callout state="info" title="Hints put the likely dead last" action={action}>
      {formatCount(hinted)} of {plural(sweep.total, 'server')} came with one. Without hints, the live ones wait among
      the dead.
    </Callout>
  )
}
