import { leadsNowhere } from '../../probe/observations.ts'
import { wellKnownUrl } from '../../probe/discovery/well-known.ts'
import { lines } from '../evidence.ts'
import type { ServerRule } from '../rule.ts'
import { denialHint, publishing } from './broken-delegation.ts'

export const DELEGATION_RULES: ServerRule[] = [
  {
    code: 'delegation.missing',
    title: 'Delegation is missing',
    stage: 'well-known',
    severities: ['error'],
    meaning:
      "Nothing answers on port 8448, but a homeserver of that name does on port 443, at the client file's base_url, or at matrix.<name>.",
    fix: 'Publish the .well-known file that Fedlens prints.',
    find(seen) {
      const { server, destination, sightings } = seen
      const answer = seen.wellKnown[0]?.answer
      const sighting = sightings.find(({ serverName }) => serverName === server.name)
      if (answer?.kind !== 'absent' || !sighting) return null
      return {
        severity: 'error',
        isSoleCause: true,
        message: `The homeserver of ${server.name} answers at ${sighting.at}, but nothing tells other servers so. They try ${server.host}:8448, where nothing answers.`,
        evidence: lines(
          `${wellKnownUrl(server.host)}: ${answer.detail}`,
          ...destination.endpoints.map(({ failure }) => failure?.detail),
          `${sighting.at} serves the keys of ${server.name}.`,
        ),
        ...publishing(seen, `Publish this file.${denialHint(seen)}`),
      }
    },
  },
  {
    code: 'well-known.absent',
    title: 'No .well-known file',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'There is no file, or no web server. Delegation is optional.',
    fix: 'Nothing, where SRV or port 8448 leads to the homeserver.',
    find({ server, wellKnown: [first], destination }) {
      if (first?.answer.kind !== 'absent' || (first.address === null && leadsNowhere(destination))) return null
      return {
        severity: 'info',
        message: `${server.name} does not delegate by .well-known, so others use ${destination.srv?.records.length ? 'its SRV record' : 'port 8448'}.`,
        evidence: `${wellKnownUrl(server.host)}: ${first.answer.detail}`,
        advice: 'Delegation is optional. Publish the file only to move federation to another host or port.',
      }
    },
  },
]
