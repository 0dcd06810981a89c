import { z } from 'zod'
import { PATH_SETTINGS, THEMES, type Settings } from '../app/settings.ts'
import { Task } from '../app/task.ts'
import { SecretStorage } from '../watch/channel.ts'
import { command } from './define.ts'

export const SettingsSchema = z.object({
  dns: z.string().nullable(),
  proxy: z.string().nullable(),
  caFile: z.string().nullable(),
  allowPrivate: z.boolean(),
  timeoutSeconds: z.number().positive().max(600),
  connectTo: z.array(z.string()),
  ignoreBackoff: z.boolean(),
  origin: z.string().nullable(),
  signingKeyFile: z.string().nullable(),
  concurrency: z.int().min(1).max(100_000),
  rate: z.number().positive().max(100_000),
  retentionDays: z.int().min(1).max(36_500),
  theme: z.enum(THEMES),
}) satisfies z.ZodType<Settings>

export const appCommands = {
  /** `notices` is what went wrong at start-up, such as a database that was set aside. */
  'app.info': command(z.null(), z.object({ version: z.string(), dataDir: z.string(), notices: z.array(z.string()) })),
  /** `fixed` names the settings that flags override in this run. `proxyPassword` says only how the password is stored. */
  'settings.get': command(
    z.null(),
    z.object({
      settings: SettingsSchema,
      fixed: z.array(SettingsSchema.keyof()),
      proxyPassword: SecretStorage.nullable(),
    }),
  ),
  /** With no keychain, the proxy's password is written to disk only if `mayKeepPlain`. */
  'settings.update': command(
    SettingsSchema.extend({ proxyPassword: z.string(), mayKeepPlain: z.boolean() }).partial(),
    z.null(),
  ),
  /** Shows the system's file dialog, which only the desktop app has. Gives the path, or null, and stores nothing. */
  'settings.chooseFile': command(z.object({ setting: z.enum(PATH_SETTINGS) }), z.string().nullable()),
  /** Copies the certificates in an offered file to the data folder, and gives the copy's path. */
  'settings.keepCertificates': command(z.object({ file: z.string() }), z.string()),

  'tasks.list': command(z.null(), z.array(Task)),
  /** What a task has done so far is kept, except for a file's. One that has already ended is no error. */
  'tasks.stop': command(z.object({ id: z.string() }), z.null()),
}

export const appEvents = {
  /** The menu, the tray or a notification asks for a screen, such as `/watch`. */
  'app.navigate': z.object({ path: z.string() }),
  /** The menu asks for the file dialog. */
  'app.openFile': z.null(),
  'settings.changed': z.object({ theme: z.enum(THEMES) }),
  /** A task other than a sweep began, is stopping, or ended. */
  'tasks.changed': z.null(),
  /** Work in the background ended, perhaps after the page that began it was reloaded. */
  'app.done': z.object({ message: z.string() }),
  /** Work in the background failed. */
  'app.problem': z.object({ message: z.string() }),
  /** `fedlens serve` sends this every second, so that a page can tell a frozen process from a quiet one. */
  'app.heartbeat': z.null(),
}
