import { Button, Checkbox, Group, Modal, Stack } from '@mantine/core'
import { useMemo, useState } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount, plural, sentences } from '../../../shared/basics/text.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { countPaused } from '../../../shared/sweep/retries.ts'
import type { Sweep, SweepResult, SweepTarget } from '../../../shared/sweep/sweep.ts'
import { lastCauseTally } from '../../../shared/sweep/tallies.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { useAction } from '../../components/use-action.ts'
import { navigateAfter } from '../../shell/hash-location.ts'
import { sweepPath } from './paths.ts'
import { deferralForecast } from './wording.ts'

/** How many of these servers a sweep would defer now, and how many of those asked for the wait themselves. */
function useDeferrals(realm: Realm, targets: readonly SweepTarget[]) {
  const { data } = useCommand('sweeps.deferrals', { realm }, { refetchInterval: MINUTE_MS / 2 })
  return useMemo(() => {
    const isStated = new Map(data?.map(({ server, isStatedWait }) => [server, isStatedWait]))
    const deferred = targets.filter(({ server }) => isStated.has(server))
    const stated = deferred.filter(({ server }) => isStated.get(server)).length
    return { total: targets.length, deferred: deferred.length, stated }
  }, [data, targets])
}

interface WarningProps {
  realm: Realm
  targets: readonly SweepTarget[]
  startIgnoringBackoff: () => Promise<Sweep>
}

/** For a preview, before anything is sent. */
export function DeferralWarning({ realm, targets, startIgnoringBackoff }: WarningProps) {
  const counts = useDeferrals(realm, targets)
  const start = useAction(() => navigateAfter(startIgnoringBackoff(), sweepPath))
  if (counts.deferred === 0) return null
  const { headline, rest } = deferralForecast(counts)
  const action = counts.deferred > counts.stated && (
    <Button size="xs" variant="default" loading={start.pending} onClick={start.run}>
      Sweep and ignore backoff
    </Button>
  )
  return (
    <Callout state="deferred" title={headline} action={action}>
      {rest}
    </Callout>
  )
}

/** For a sweep that has ended, and deferred some servers. */
export function DeferredNotice({ result }: { result: SweepResult }) {
  const { sweep, destinations } = result
  const [isAsking, setAsking] = useState(false)
  const [commonest] = useMemo(() => lastCauseTally(destinations), [destinations])
  const paused = useMemo(() => countPaused(destinations), [destinations])
  const action = !sweep.imported && (
    <Button size="xs" variant={sweep.counts['not-tried'] > 0 ? 'default' : 'filled'} onClick={() => setAsking(true)}>
      Sweep again
    </Button>
  )
  return (
    <>
      <Callout
        state="deferred"
        title={`${plural(sweep.counts.deferred, 'server was', 'servers were')} deferred`}
        action={action}
      >
        {sentences(
          paused < sweep.counts.deferred && 'Fedlens was still backing off.',
          paused > 0 && `${plural(paused, 'server')} had asked for a pause.`,
          commonest && `The most common last cause is “${titleOfCode(commonest.key)}”.`,
        )}
      </Callout>
      {isAsking && <SweepAgainDialog result={result} onClose={() => setAsking(false)} />}
    </>
  )
}

export function SweepAgainDialog({
  result: { sweep, destinations },
  onClose,
}: {
  result: SweepResult
  onClose: () => void
}) {
  const counts = useDeferrals(sweep.realm, destinations)
  const [ignoreBackoff, setIgnoreBackoff] = useState(false)
  const start = useAction(() => navigateAfter(call('sweeps.again', { id: sweep.id, ignoreBackoff }), sweepPath))
  const { headline, rest } = deferralForecast(counts)
  const tried = sweep.total - (ignoreBackoff ? counts.stated : counts.deferred)
  return (
    <Modal opened onClose={onClose} title="Sweep these servers again?">
      <Stack gap="sm">
        <div>
          {!ignoreBackoff && counts.deferred > 0
            ? `${headline}. ${rest}`
            : `A new sweep will try ${formatCount(tried)} of ${plural(sweep.total, 'server')}.`}
        </div>
        <Checkbox
          label="Ignore backoff"
          description="A pause that a server asked for still applies."
          checked={ignoreBackoff}
          onChange={(event) => setIgnoreBackoff(event.currentTarget.checked)}
        />
      </Stack>
      <Group justify="flex-end" gap="xs" mt="lg">
        <Button variant="default" onClick={onClose}>
          Cancel
        </Button>
        <Button disabled={tried === 0} loading={start.pending} onClick={start.run}>
          Sweep {plural(tried, 'server')}
        </Button>
      </Group>
    </Modal>
  )
}
