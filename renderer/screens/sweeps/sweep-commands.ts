import { plural } from '../../../shared/basics/text.ts'
import type { ExportFormat } from '../../../shared/sweep/export.ts'
import { endedPartial } from '../../../shared/sweep/partial.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { call, offerFile } from '../../api/client.ts'
import { confirm } from '../../components/confirm.tsx'
import { download, fileName } from '../../components/download.ts'
import { notifyDone } from '../../components/notify.ts'
import { currentVisit, navigate, navigateAfter } from '../../shell/hash-location.ts'
import { ALL_SWEEPS, comparePath, sweepPath } from './paths.ts'

const EXTENSIONS: Record<ExportFormat, string> = { recording: 'fedlens.json', csv: 'csv', hints: 'hints.json' }

export async function exportSweep(sweep: Sweep, format: ExportFormat): Promise<void> {
  const { text } = await call('recordings.export', { id: sweep.id, format })
  download(fileName(sweep.name, EXTENSIONS[format]), text)
}

export async function openRecording(file: File | null): Promise<void> {
  if (!file) return
  const importing = offerFile(file).then((handle) => call('recordings.import', { file: handle }))
  await navigateAfter(importing, sweepPath)
}

export async function startDemo(): Promise<void> {
  await navigateAfter(call('sweeps.startDemo', null), sweepPath)
}

export async function rerunWithoutHints(sweep: Sweep): Promise<void> {
  const confirmed =
    sweep.realm === 'demo' ||
    (await confirm({
      title: 'Run again without hints?',
      message: `This contacts up to ${plural(sweep.total, 'server')} again, in the order in which they were listed.`,
      action: 'Run again',
    }))
  if (confirmed)
    await navigateAfter(call('sweeps.rerunWithoutHints', { id: sweep.id }), (rerun) => comparePath(sweep, rerun))
}

/** Compares a sweep with its run without hints, which is made now unless there is one. */
export async function showWhatHintsSave(sweep: Sweep): Promise<void> {
  const isItsRerun = (other: Sweep) => other.rerunOf === sweep.id && !endedPartial(other)
  const visit = currentVisit()
  const rerun = (await call('sweeps.list', null)).find(isItsRerun)
  if (visit.aborted) return
  if (rerun) navigate(comparePath(sweep, rerun))
  else await rerunWithoutHints(sweep)
}

export async function forgetSchedules({ id }: Sweep): Promise<void> {
  const confirmed = await confirm({
    title: 'Forget these retry schedules?',
    message:
      'Every server in this sweep becomes due, so the next sweep tries it. A wait that a server asked for still applies.',
    action: 'Forget',
  })
  if (!confirmed) return
  const count = await call('sweeps.forgetSchedules', { id })
  notifyDone(count > 0 ? `Forgot ${plural(count, 'retry schedule')}.` : 'There was no retry schedule to forget.')
}

export async function deleteSweeps(sweeps: readonly Sweep[]): Promise<void> {
  const confirmed = await confirm({
    title: sweeps.length === 1 ? `Delete “${sweeps[0]?.name ?? ''}”?` : `Delete ${plural(sweeps.length, 'sweep')}?`,
    message:
      "The attempts are also removed from each server's history. Retry schedules are kept. This cannot be undone.",
    action: 'Delete',
    danger: true,
  })
  if (!confirmed) return
  const visit = currentVisit()
  for (const { id } of sweeps) await call('sweeps.delete', { id })
  if (!visit.aborted) navigate(ALL_SWEEPS.href, { replace: true })
}
