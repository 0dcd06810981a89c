import { Button } from '@mantine/core'
import { Play } from 'lucide-react'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { call } from '../../api/client.ts'
import { Callout } from '../../components/callout.tsx'
import { useAction } from '../../components/use-action.ts'
import { navigateAfter } from '../../shell/hash-location.ts'
import { DeepButton } from '../sweeps/deep-button.tsx'
import { DeferralWarning } from '../sweeps/deferrals.tsx'
import { sweepPath } from '../sweeps/paths.ts'
import { closeFile, useOpenedRealm } from './store.ts'
import classes from './open.module.css'

const MAX_NAME_LENGTH = 200

interface PreviewedList {
  name: string
  targets: SweepTarget[]
  notices: string[]
}

function useSweepRequest({ name, targets, notices }: PreviewedList) {
  return { name: name.slice(0, MAX_NAME_LENGTH), targets, notices, realm: useOpenedRealm() }
}

interface Props extends PreviewedList {
  label: string
  /** False where the page has a better next step. */
  isPrimary?: boolean
}

export function SweepActions({ label, name, targets, notices, isPrimary = true }: Props) {
  const request = useSweepRequest({ name, targets, notices })
  const start = useAction(() => navigateAfter(call('sweeps.start', request), sweepPath))
  return (
    <>
      <Button size="xs" variant="default" onClick={closeFile}>
        Open another
      </Button>
      {targets.length > 0 && <DeepButton start={() => call('sweeps.start', { ...request, deep: true })} />}
      {targets.length > 0 && (
        <Button
          size="xs"
          variant={isPrimary ? 'filled' : 'default'}
          leftSection={<Play size={13} aria-hidden />}
          loading={start.pending}
          onClick={() => start.run()}
        >
          {label}
        </Button>
      )}
    </>
  )
}

export function Deferrals(list: PreviewedList) {
  const request = useSweepRequest(list)
  const start = () => call('sweeps.start', { ...request, ignoreBackoff: true })
  return <DeferralWarning realm={request.realm} targets={list.targets} startIgnoringBackoff={start} />
}

/** Always expanded, unlike a sweep's notices, so that they are read before the sweep starts. */
export function Skipped({ notices }: { notices: readonly string[] }) {
  if (notices.length === 0) return null
  return (
    <Callout state="warning" title="Skipped or assumed">
      <ul className={classes.notices} tabIndex={0} aria-label="Skipped or assumed">
        {notices.map((notice, index) => (
          <li key={index}>{notice}</li>
        ))}
      </ul>
    </Callout>
  )
}
