import type { Handlers } from '../../shared/api/define.ts'
import type { sweepCommands } from '../../shared/api/sweeps.ts'
import type { Context } from '../core/app/context.ts'
import { attemptStore } from '../core/store/attempts.ts'
import { inBackground, type RunningSweep } from '../features/sweep/run.ts'
import {
  examineDeeply,
  rerunWithoutHints,
  resumeSweep,
  startDemoSweep,
  startSweep,
  sweepAgain,
} from '../features/sweep/start.ts'
import {
  cancelSweep,
  deleteSweep,
  discardLeftovers,
  forgetSweepSchedules,
  getSweepResult,
  listDeferrals,
  listSweeps,
  renameSweep,
} from '../features/sweep/stored.ts'
import { offeredFiles } from './inputs.ts'

export function sweepHandlers(context: Context): Handlers<typeof sweepCommands> {
  discardLeftovers(context).catch(context.report)
  const runInBackground = async (starting: Promise<RunningSweep>) => inBackground(context, await starting)

  return {
    'sweeps.start': ({ ignoreBackoff, ...request }) =>
      runInBackground(
        startSweep(context, { ...request, settings: ignoreBackoff === undefined ? {} : { ignoreBackoff } }),
      ),
    'sweeps.startDemo': (options) => runInBackground(startDemoSweep(context, { ...options })),
    'sweeps.deferrals': ({ realm }) => listDeferrals(context, realm),
    'sweeps.again': ({ id, ignoreBackoff }) => runInBackground(sweepAgain(context, id, { ignoreBackoff })),
    'sweeps.rerunWithoutHints': ({ id }) => runInBackground(rerunWithoutHints(context, id)),
    'sweeps.examineDeeply': ({ id }) => runInBackground(examineDeeply(context, id)),
    'sweeps.resume': ({ id }) => runInBackground(resumeSweep(context, id)),
    'sweeps.cancel': ({ id }) => cancelSweep(context, id),
    'sweeps.list': () => listSweeps(context),
    'sweeps.get': ({ id, from, to }) => getSweepResult(context, id, from, to),
    'sweeps.attempt': ({ id, order }) => context.use(attemptStore).inSweep(id, order),
    'sweeps.rename': ({ id, name }) => renameSweep(context, id, name),
    'sweeps.forgetSchedules': ({ id }) => forgetSweepSchedules(context, id),
    'sweeps.delete': ({ id }) => deleteSweep(context, id, { waits: false }),

    'recordings.import': ({ file: handle }) =>
      context.use(offeredFiles).read('import', handle, async (file, options) => {
        const { importRecording } = await import('../features/recordings/import.ts')
        return importRecording(context, file, options)
      }),

    async 'recordings.export'({ id, format }) {
      const { exportSweep } = await import('../features/recordings/export.ts')
      return { text: [...exportSweep(context, id, format)].join('') }
    },
  }
}
