import type { appCommands } from '../../shared/api/app.ts'
import type { Handlers } from '../../shared/api/define.ts'
import type { PathSetting, Settings } from '../../shared/app/settings.ts'
import { VERSION } from '../../shared/app/version.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import type { Context } from '../core/app/context.ts'
import { keepCertificates } from '../core/app/kept-certificates.ts'
import { pruneHistory } from '../core/app/prune-history.ts'
import { hasPassword, withoutPassword, withPassword } from '../core/net/proxy.ts'
import { MatrixNetwork } from '../core/probe/matrix-network.ts'
import { settingsStore } from '../core/store/settings.ts'
import { offeredFiles } from './inputs.ts'
import { runningTasks } from './tasks.ts'

const DIALOG_TITLES: Record<PathSetting, string> = {
  caFile: 'Choose a PEM file of certificates to trust',
  signingKeyFile: "Choose your server's signing key",
}

/** The proxy's URL with its password, after a change to either. Undefined if neither changes. */
function changedProxy(context: Context, proxy: string | null | undefined, password: string | undefined) {
  const stored = context.use(settingsStore).read().proxy ?? null
  const address = proxy === undefined ? stored : proxy
  if (!password) return address === stored ? undefined : address
  const url = address && withPassword(withoutPassword(address), password)
  if (url && hasPassword(url)) return url
  throw new FedlensError(
    'invalid-input',
    "A proxy password needs a user name in the proxy's URL, as in http://USER@HOST:PORT.",
  )
}

export function appHandlers(context: Context): Handlers<typeof appCommands> {
  return {
    'app.info': () => ({ version: VERSION, dataDir: context.dataDir, notices: context.notices }),
    'settings.get'() {
      const settings = context.settings()
      const proxy = settings.proxy && withoutPassword(settings.proxy)
      const fixed = Object.keys(context.flags) as (keyof Settings)[]
      return {
        settings: { ...settings, proxy },
        fixed,
        proxyPassword: context.proxyPassword.keptFor(proxy)?.keeping ?? null,
      }
    },
    async 'settings.update'({ proxyPassword, mayKeepPlain = false, ...changes }) {
      const proxy = changedProxy(context, changes.proxy, proxyPassword)
      // This throws if a file cannot be read or a rule cannot be parsed, so that such settings are not stored.
      if (Object.keys(changes).some((name) => name !== 'theme'))
        new MatrixNetwork({ ...context.settings(), ...changes }).close()
      if (proxy !== undefined) {
        await context.proxyPassword.keep(proxy, mayKeepPlain)
        changes.proxy = proxy && withoutPassword(proxy)
      }
      context.use(settingsStore).write(changes)
      if (changes.retentionDays !== undefined) pruneHistory(context)
      context.events.emit('settings.changed', { theme: context.settings().theme })
    },
    'settings.chooseFile': ({ setting }) => {
      if (!context.fileDialog)
        throw new FedlensError('refused', 'Only the desktop app has a file dialog. Type the path.')
      return context.fileDialog(DIALOG_TITLES[setting], context.settings()[setting])
    },
    'settings.keepCertificates': ({ file }) =>
      keepCertificates(context.dataDir, context.use(offeredFiles).readSmall(file, 'CA file')),
    'tasks.list': () => context.use(runningTasks).list(),
    'tasks.stop': ({ id }) => context.use(runningTasks).stop(id),
  }
}
