// The same fixes as in fixes.ts, for a homeserver of any software. They name only settings that its profile knows.
import { withoutPort } from '../../../shared/basics/server-name.ts'
import { sentences } from '../../../shared/basics/text.ts'
import type { Snippet } from '../../../shared/findings/finding.ts'
import type { Fix } from '../../../shared/findings/rule.ts'
import { SYNAPSE, type SoftwareProfile } from '../../core/probe/software-profiles.ts'
import { nameOf } from '../../core/probe/software.ts'
import { configurationOf, safeName, shellArgument } from '../check/fixes/snippets.ts'
import { allowListFix, RESET_AFTERWARDS } from './fixes.ts'
import type { OutboundCause } from './outbound-cause.ts'

/** The images of Tuwunel and Continuwuity have no shell, so a fault is confirmed with their own commands. */
export function inAdminRoom(
  { adminRoom }: SoftwareProfile,
  label: string,
  commands: (keyof SoftwareProfile['adminRoom'])[],
  other: string,
): Snippet[] {
  const lines = commands.flatMap((command) => (adminRoom[command] ? `${adminRoom[command]} ${safeName(other)}` : []))
  return lines.length > 0 ? [{ label: `${label}, in the admin room`, code: lines.join('\n') }] : []
}

/** What is left to do once an outbound fault is fixed. */
export function afterOutboundFix(software: SoftwareProfile): string | undefined {
  if (software === SYNAPSE) return RESET_AFTERWARDS
  if (!software.adminRoom.ping) return undefined
  return `After the fix, ${nameOf(software)} may still be backing off from servers that it could not reach. A message from such a server ends that wait.`
}

export function outboundFix(cause: OutboundCause, software: SoftwareProfile, own: string, other: string): Fix {
  const { settings, adminRoom } = software
  const name = nameOf(software)
  const confirm = inAdminRoom(software, 'To confirm', ['ping'], other)
  switch (cause) {
    case 'dns':
      return {
        advice: `Give ${name} a working DNS resolver, and restart it. In Docker, use the setting below; otherwise change /etc/resolv.conf or systemd-resolved.`,
        snippets: [...confirm, { label: `compose.yaml, in the service of ${name}`, code: 'dns:\n  - 9.9.9.9' }],
      }
    case 'no-route':
      return {
        advice: `Try any other server in the same way. If that fails too, allow the outbound connections of ${name}. Look for "internal: true" on its only Docker network, IPAddressDeny in its systemd unit, and a firewall on outbound ports 443 and 8448. If only ${other} fails, ask its admin whether they block your address.`,
        snippets: confirm,
      }
    case 'tls':
      return {
        advice: `Update the image or the ca-certificates package, and check the clock. If ${other} uses a private CA, add that to the system's store. Then restart ${name}.`,
        snippets: confirm,
      }
    case 'blocked-address':
      return {
        advice: `Ask ${other} to delegate to a host name. Or remove that address's range from ${settings.blockedAddresses ?? 'the blocked addresses'}, and restart ${name}.`,
        snippets: confirm,
      }
    case 'wrong-address':
    case 'unknown':
      return {
        advice: sentences(
          adminRoom.ping
            ? `In the admin room of ${own}, test the connection${adminRoom.showBackoff ? ' and look for a backoff' : ''} as shown below.`
            : `Read the error in the log of ${own}, and try the same request from its host.`,
          'If other servers fail too, check the DNS resolver, the route and the CA certificates of the homeserver.',
          settings.resolvers !== null &&
            `${settings.resolvers} in ${settings.file ?? ''} replaces the system's resolver.`,
          `The admin of ${other} can rule out their own firewall by testing with a third server.`,
        ),
        snippets: inAdminRoom(software, 'To confirm', ['ping', 'showBackoff'], other),
      }
  }
}

/** For a homeserver whose allow-list or block list keeps the other server out. */
export function listFix(software: SoftwareProfile, own: string, other: string): Fix {
  if (software === SYNAPSE) return allowListFix(own, [other])
  const { blockList, allowList } = software.settings
  if (!blockList) return { advice: `Change the setting of ${own} that keeps ${other} out, and restart the homeserver.` }
  return {
    advice: sentences(
      `If ${own} should federate with ${other}, remove the pattern that matches ${withoutPort(other)} from ${blockList} in ${configurationOf(own, software)}.`,
      allowList !== null && `If ${allowList} lists the servers to federate with, add a pattern for it there.`,
      `The patterns are regular expressions, which may match any part of a name. Then restart ${nameOf(software)}.`,
    ),
  }
}

/** For a homeserver that is backing off from a server that works again. */
export function backoffFix(software: SoftwareProfile, own: string, other: string): Fix {
  if (software.destinationsApi)
    return {
      advice: `Reset the destination ${shellArgument(other)} on ${own}. ${software.name} then sends the undelivered messages.`,
      snippets: inAdminRoom(software, 'To see whether the connection works', ['ping'], other),
    }
  return {
    advice: `Ask a user of ${other} to send a message in a shared room, which ends the backoff. Or restart ${nameOf(software)}.`,
    snippets: inAdminRoom(software, 'To confirm', ['showBackoff'], other),
  }
}

/** For a homeserver whose new signing key has the ID of an old one. */
export function changedKeyAdvice(software: SoftwareProfile): string {
  if (software === SYNAPSE)
    return 'Restore the old signing key file if you have it. Otherwise give the key a new ID: change the second word in the signing_key_path file, and restart Synapse.'
  const place = software.settings.signingKey ? `the file that ${software.settings.signingKey} names` : 'the database'
  return `Restore the old signing key from a backup of ${place}, if you have one. Otherwise the homeserver needs a key with a new ID.`
}
