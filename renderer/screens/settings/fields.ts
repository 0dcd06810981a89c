import type { PathSetting, Settings } from '../../../shared/app/settings.ts'
import { isDesktop } from '../../api/client.ts'

/** The theme is saved as it is chosen, apart from the form. */
type FormSettings = Omit<Settings, 'theme'>

export interface SettingField {
  name: keyof FormSettings
  label: string
  help: string
  /** The command-line flag that sets the same. */
  flag?: string
  placeholder?: string
  unit?: string
  picker?: { setting: PathSetting; what: string }
}

export const SECTIONS: { title: string; fields: SettingField[] }[] = [
  {
    title: 'Network',
    fields: [
      {
        name: 'dns',
        label: 'DNS resolver',
        flag: '--dns',
        placeholder: "The system's",
        help: 'IP or IP:PORT. A public resolver shows what other servers see.',
      },
      {
        name: 'proxy',
        label: 'Proxy',
        flag: '--proxy',
        placeholder: 'None',
        help: 'For a network that blocks direct outbound connections: http://[USER@]HOST:PORT.',
      },
      {
        name: 'timeoutSeconds',
        label: 'Timeout',
        flag: '--timeout',
        unit: 'seconds',
        help: 'For each step: a lookup, a connection, a request.',
      },
      {
        name: 'allowPrivate',
        label: 'Allow private addresses',
        flag: '--allow-private',
        help: 'Lets any server name point Fedlens at an address in your own network.',
      },
      {
        name: 'caFile',
        label: 'Extra trusted certificates',
        flag: '--ca',
        placeholder: '/path/to/ca.pem',
        help: isDesktop
          ? 'A PEM file, for a federation with its own certificate authority.'
          : 'A PEM file, for a federation with its own certificate authority. A file that you choose is copied to the data folder.',
        picker: { setting: 'caFile', what: 'a certificate file' },
      },
      {
        name: 'connectTo',
        label: 'Connect elsewhere',
        flag: '--connect-to',
        placeholder: 'example.org:443:192.0.2.1:8443',
        help: 'One HOST:PORT:HOST:PORT rule per line, as in curl.',
      },
    ],
  },
  {
    title: 'Sweeps',
    fields: [
      {
        name: 'rate',
        label: 'Pace',
        flag: '--rate',
        unit: 'a second',
        help: 'The most servers that a sweep starts each second. It slows down if your network is congested.',
      },
      {
        name: 'concurrency',
        label: 'In flight',
        flag: '--concurrency',
        unit: 'at once',
        help: 'The most servers that a sweep tests at the same time.',
      },
      {
        name: 'ignoreBackoff',
        label: 'Try servers that are not due',
        flag: '--ignore-backoff',
        help: 'Fedlens still waits when a server asks for a pause.',
      },
    ],
  },
  {
    title: 'Signing',
    fields: [
      {
        name: 'origin',
        label: 'Your server name',
        flag: '--origin',
        placeholder: 'Unsigned',
        help: 'Requests are signed as this server.',
      },
      {
        name: 'signingKeyFile',
        label: 'Signing key file',
        flag: '--signing-key',
        placeholder: '/path/to/example.org.signing.key',
        help: isDesktop
          ? 'Read when needed. Only the path is stored.'
          : 'Type its path on the computer that runs Fedlens. The key never passes through the browser.',
        picker: { setting: 'signingKeyFile', what: 'a signing key' },
      },
    ],
  },
  {
    title: 'History',
    fields: [
      {
        name: 'retentionDays',
        label: 'Keep history for',
        unit: 'days',
        help: 'Checks, watching and homeserver history. Sweeps stay until you delete them.',
      },
    ],
  },
]

/** The form's state: a field contains whatever is typed, until it is saved. */
export type SettingsDraft = { [Name in keyof FormSettings]: Settings[Name] extends boolean ? boolean : string }

export const NUMBER_RANGES = {
  timeoutSeconds: { min: 0.1, max: 600, whole: false },
  concurrency: { min: 1, max: 100_000, whole: true },
  rate: { min: 0.1, max: 100_000, whole: false },
  retentionDays: { min: 1, max: 36_500, whole: true },
} as const

export type NumberName = keyof typeof NUMBER_RANGES

export function draftOf(settings: Settings): SettingsDraft {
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
export function changesIn(draft: SettingsDraft, saved: Settings): Partial<Settings> {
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

/** The fields whose text differs from what is saved. */
export function editsIn(draft: SettingsDraft, saved: Settings): Partial<SettingsDraft> {
  const unchanged = draftOf(saved)
  return Object.fromEntries(
    Object.entries(draft).filter(([name, value]) => value !== unchanged[name as keyof SettingsDraft]),
  )
}
