import type { PathSetting } from '../../../shared/app/settings.ts'
import { isDesktop } from '../../api/client.ts'
import type { FormSettings } from './draft.ts'

export interface Field {
  name: keyof FormSettings
  label: string
  help: string
  /** The command-line flag that sets the same. */
  flag?: string
  placeholder?: string
  unit?: string
  picker?: { setting: PathSetting; what: string }
}

export const SECTIONS: { title: string; fields: Field[] }[] = [
  {
    title: 'Network',
    fields: [
      {
        name: 'dns',
        label: 'DNS resolver',
        flag: '--dns',
        placeholder: "The system's",
        help: 'IP or IP:PORT. A public one shows what the world sees.',
      },
      {
        name: 'proxy',
        label: 'Proxy',
        flag: '--proxy',
        placeholder: 'None',
        help: 'For a network with no other way out: http://[USER@]HOST:PORT.',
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
        help: "Lets a stranger's server name lead into your own network.",
      },
      {
        name: 'caFile',
        label: 'Extra trusted certificates',
        flag: '--ca',
        placeholder: '/path/to/ca.pem',
        help: isDesktop
          ? 'A PEM file, for a federation with its own authority.'
          : 'A PEM file, for a federation with its own authority. One that you choose is copied to the data folder.',
        picker: { setting: 'caFile', what: 'a certificate file' },
      },
      {
        name: 'connectTo',
        label: 'Connect elsewhere',
        flag: '--connect-to',
        placeholder: 'example.org:443:192.0.2.1:8443',
        help: 'One HOST:PORT:HOST:PORT rule a line, as in curl.',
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
        help: 'The most servers started. A sweep goes slower when this network needs it.',
      },
      {
        name: 'concurrency',
        label: 'In flight',
        flag: '--concurrency',
        unit: 'at once',
        help: 'Mostly silent servers that are being waited for.',
      },
      {
        name: 'ignoreBackoff',
        label: 'Try servers that are not due',
        flag: '--ignore-backoff',
        help: 'A wait that a server itself stated still holds.',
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
