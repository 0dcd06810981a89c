import { z } from 'zod'
import type { Settings } from '../app/settings.ts'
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
}) satisfies z.ZodType<Settings>

export const appCommands = {
  /** `notices` is what went wrong at start-up, such as a database that was set aside. */
  'app.info': command(z.null(), z.object({ version: z.string(), dataDir: z.string(), notices: z.array(z.string()) })),
  /** `fixed` names the settings that command-line flags hold for this run. */
  'settings.get': command(z.null(), z.object({ settings: SettingsSchema, fixed: z.array(SettingsSchema.keyof()) })),
  'settings.update': command(SettingsSchema.partial(), z.null()),
}

export const appEvents = {
  /** The menu, the tray or a notification asks for a screen, such as `/watch`. */
  'app.navigate': z.object({ path: z.string() }),
  /** The menu asks for the file dialog. */
  'app.openFile': z.null(),
  /** Work in the background failed. */
  'app.problem': z.object({ message: z.string() }),
}
