import type { appCommands } from '../../../shared/api/app.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { VERSION } from '../../../shared/app/version.ts'
import { MatrixNetwork } from '../../probe/matrix-network.ts'
import { settingsStore } from '../../store/settings.ts'
import type { Context } from '../app/context.ts'
import { pruneHistory } from '../history/prune.ts'

export function appHandlers(context: Context): Handlers<typeof appCommands> {
  return {
    'app.info': () => ({ version: VERSION, dataDir: context.dataDir, notices: context.notices }),
    'settings.get': () => ({ settings: context.settings(), fixed: Object.keys(context.flags) as (keyof Settings)[] }),
    'settings.update': (changes) => {
      // Making a network reads the files and parses the rules, so nothing unusable is stored.
      new MatrixNetwork({ ...context.settings(), ...changes }).close()
      context.use(settingsStore).write(changes)
      if (changes.retentionDays !== undefined) pruneHistory(context)
      return null
    },
  }
}
