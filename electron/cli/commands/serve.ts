import type { Command } from 'commander'
import { numberBetween } from '../flags.ts'
import type { ServeFlags } from '../serve/serve.ts'

export function register(program: Command): void {
  program
    .command('serve')
    .description('serve the app to a browser on this computer')
    .option('--port <port>', 'the port to listen on (default: a free one)', numberBetween(0, 65535))
    .option('--tester-api', "also answer the federation tester's /api/report and /api/federation-ok, with no token")
    .action(async (flags: ServeFlags, command: Command) => (await import('../serve/serve.ts')).serve(command, flags))
}
