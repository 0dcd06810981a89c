import type { Socket } from 'node:net'
import { Duplex } from 'node:stream'
import type { SshProcess } from './process.ts'

/** The input and output of `ssh -W` as a socket. It ends only after ssh has, so that ssh's reason is known by then. */
export function socketOf(ssh: SshProcess): Socket {
  const { stdin, stdout } = ssh.child
  const stream = new Duplex({
    allowHalfOpen: false,
    read: () => stdout.resume(),
    write: (chunk: Buffer, _encoding, done) => stdin.write(chunk, () => done()),
    final(done) {
      stdin.end()
      done()
    },
    destroy(error, done) {
      ssh.stop()
      stdout.destroy()
      done(error)
    },
  })
  stdout.on('data', (chunk: Buffer) => stream.push(chunk) || stdout.pause())
  stdout.on('error', () => stdout.destroy())
  stdout.once('close', () => {
    // ssh holds a half-closed connection until its input ends too.
    stdin.destroy()
    void ssh.ended.then(() => stream.push(null))
  })
  // TLS and HTTP take any stream, and call a socket's own methods only where they exist.
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment
  return stream.on('error', () => stream.destroy()) as Socket
}
