import type { Settings } from '../../../shared/app/settings.ts'

/** The theme is saved as it is chosen, apart from the form. */
export type FormSettings = Omit<Settings, 'theme'>

/** The form's state: a field holds whatever is typed, until it is saved. */
export type Draft = { [Name in keyof FormSettings]: Settings[Name] extends boolean ? boolean : string }

export const NUMBER_RANGES = {
  timeoutSeconds: { min: 0.1, max: 600, whole: false },
  concurrency: { min: 1, max: 100_000, whole: true },
  rate: { min: 0.1, max: 100_000, whole: false },
  retentionDays: { min: 1, max: 36_500, whole: true },
} as const

export type NumberName = keyof typeof NUMBER_RANGES

export function draftOf(settings: Settings): Draft {
  return {
    allowPrivate: settings.allowPrivate,
    ignoreBackoff: settings.ignoreBackoff,
    dns: settings.dns ?? '',
    proxy: settings.proxy ?? '',
    caFile: settings.caFile ?? '',
    origin: settings.origin ?? '',
    signingKeyFile: settings.signingKeyFile ?? '',
    connectTo: settings.connectTo.join('\n'),
    timeoutSeconds: String(settings.timeoutSeconds),
    concurrency: String(settings.concurrency),
    rate: String(settings.rate),
    retentionDays: String(settings.retentionDays),
  }
}

export function numberProblem(name: NumberName, text: string): string | null {
  const { min, max, whole } = NUMBER_RANGES[name]
  const value = Number(text)
  const isGood = value >= min && value <= max && (!whole || Number.isInteger(value))
  return isGood ? null : `Give a ${whole ? 'whole ' : ''}number from ${min} to ${max}.`
}

/** The settings whose fields differ from what is saved. */
export function changesIn(draft: Draft, saved: Settings): Partial<Settings> {
  const orNull = (text: string) => text.trim() || null
  const typed: FormSettings = {
    ...draft,
    dns: orNull(draft.dns),
    proxy: orNull(draft.proxy),
    caFile: orNull(draft.caFile),
    origin: orNull(draft.origin),
    signingKeyFile: orNull(draft.signingKeyFile),
    connectTo: draft.connectTo.split(/\s+/).filter(Boolean),
    timeoutSeconds: Number(draft.timeoutSeconds),
    concurrency: Number(draft.concurrency),
    rate: Number(draft.rate),
    retentionDays: Number(draft.retentionDays),
  }
  const differs = ([name, value]: [string, unknown]) =>
    JSON.stringify(value) !== JSON.stringify(saved[name as keyof Settings])
  return Object.fromEntries(Object.entries(typed).filter(differs))
}
