import type { Command } from 'commander'
import { formatCount } from '../../../shared/basics/text.ts'
import { describeOutboundFailures, testAfter, type OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import { groupByCause, triageHeadline, withOutboundResults } from '../../../shared/homeserver/triage.ts'
import { describeWake } from '../../../shared/homeserver/wake.ts'
import { commandOf, labelCommand } from '../../../shared/report/command.ts'
import { sendJoinFields } from '../../../shared/sweep/export.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import { testOutboundAfterTriage } from '../../features/homeserver/outbound-test.ts'
import type { AdminSession } from '../../features/homeserver/session.ts'
import { roomTargets, startRoomSweep, startTriage } from '../../features/homeserver/sweeps.ts'
import { prepareWake } from '../../features/homeserver/wake.ts'
import { adminInvocation } from '../flags.ts'
import { awaitSweep, followSweep } from '../follow-sweep.ts'
import { print, printJson, printNotice, printTable, styled } from '../output.ts'
import { withAdminSignIn } from '../sign-in.ts'
import { followOption, printResets, resetIfConfirmed, resetJson, type ResetFlags } from './reset.ts'

/** Of a group that does not answer. `--json` has them all. */
const MAX_NAMED = 10

export function registerTriage(parent: Command): void {
  parent
    .command('triage')
    .description('try the failing destinations, group them by cause, and reset those that answer')
    .option('--yes', 'reset those that answer, unless your homeserver cannot reach them; without this, reset nothing')
    .option('--room <room>', 'only destinations in this room, given by its ID, an alias or a link')
    .addOption(followOption())
    .action((flags: ResetFlags & { room?: string }, command: Command) =>
      withAdminSignIn(command, async (admin, { json }) => {
        const running = await startTriage(admin, flags.room)
        const result = running && (await awaitSweep(admin.context, running))
        const tried = result?.destinations ?? []
        const wasCutShort = result !== null && result.sweep.status !== 'finished'
        result?.notices.forEach(printNotice)
        const results = result && !wasCutShort ? await testOutboundAfterTriage(admin, result) : []
        const combined = withOutboundResults(tried, results)
        const answering = combined.filter(({ outcome }) => outcome === 'reachable').map(({ server }) => server)
        if (!json) {
          printGroups(combined)
          const noneFailing = flags.room ? 'No destination in this room is failing.' : 'No destination is failing.'
          print(styled('bold', result ? `${triageHeadline(result.sweep)}.` : noneFailing))
        }
        adviseOn(admin, results).forEach((line) => (json ? printNotice(line) : print(line)))

        if (wasCutShort) process.exitCode = 1
        await resetIfConfirmed(admin, wasCutShort ? [] : answering, flags, (resets) => {
          if (json) {
            const resultOf = resetJson(admin, resets)
            const outboundOf = new Map(
              results.map(({ server, status, cause, detail, withheld }) => [
                server,
                { status, cause, detail, withheld },
              ]),
            )
            const destinations = tried.map(({ server, outcome, cause, detail }) => ({
              server,
              outcome,
              cause,
              detail,
              homeserver: outboundOf.get(server) ?? null,
              ...resultOf(server),
            }))
            printJson({ sweep: result?.sweep ?? null, destinations })
          } else printResets(admin, resets)
        })
      }),
    )
}

function printGroups(destinations: readonly SweepDestination[]): void {
  for (const group of groupByCause(destinations)) {
    const answers = group.outcome === 'reachable'
    const named = answers ? group.destinations : group.destinations.slice(0, MAX_NAMED)
    const more = group.destinations.length - named.length
    print(styled(answers ? 'green' : 'bold', `${group.label} (${formatCount(group.destinations.length)})`))
    printTable(named.map(({ server, detail }) => [server, styled('dim', detail)]))
    if (more > 0) print(`  and ${formatCount(more)} more`)
    print()
  }
}

function adviseOn(admin: AdminSession, results: readonly OutboundResult[]): string[] {
  const failures = describeOutboundFailures(admin.serverName, results)
  if (!failures) return []
  const command = commandOf(
    { command: testAfter(failures.exampleReason), own: admin.serverName, other: failures.example },
    adminInvocation(admin),
  )
  return [`${failures.title}.`, failures.why, labelCommand('For the cause and its fix', command)]
}

export function registerWake(parent: Command): void {
  parent
    .command('wake')
    .description('after an outage, make other servers clear their backoff and deliver; needs --signing-key')
    .option('--yes', 'send; without this, only check and say what would be sent')
    .action(({ yes = false }: { yes?: boolean }, command: Command) =>
      withAdminSignIn(command, async (admin, { json }) => {
        const wake = await prepareWake(admin, null)
        const { plan } = wake
        for (const { passed, message } of plan.checks) {
          if (json) printNotice(message)
          else print(passed ? styled('green', '✓ ') : styled('red', '✗ '), message)
        }
        if (plan.ready) printNotice(describeWake(plan))

        if (!plan.ready || !yes) {
          printNotice(
            plan.ready ? 'Nothing was sent. Add --yes to send.' : 'Nothing was sent. Fix the failed check first.',
          )
          if (json) printJson({ plan, sweep: null, notices: [], destinations: [] })
          if (!plan.ready) process.exitCode = 1
        } else if (json) {
          const result = await awaitSweep(admin.context, await wake.start())
          printJson({ plan, ...result })
          if (result.sweep.status !== 'finished') process.exitCode = 1
        } else await followSweep(admin.context, await wake.start())
      }),
    )
}

interface HintsFlags {
  room: string
  unstable?: boolean
  sweep?: boolean
}

export function registerHints(parent: Command): void {
  parent
    .command('hints')
    .description("print a room's servers and this homeserver's retry hints for them, as in MSC4136")
    .requiredOption('--room <id>', "the room's ID, an alias or a link")
    .option('--unstable', 'name the field org.matrix.msc4136.retry_hints')
    .option('--sweep', 'sweep the room in that order instead')
    .addHelpText('after', "\nExample:\n  fedlens destinations hints --demo --room '#gardening:fedlens-demo.example'")
    .action(({ room, unstable, sweep }: HintsFlags, command: Command) =>
      withAdminSignIn(command, async (admin, { json }) => {
        if (sweep) await followSweep(admin.context, await startRoomSweep(admin, room), json)
        else printJson(sendJoinFields(await roomTargets(admin, room), { unstable }))
      }),
    )
}
