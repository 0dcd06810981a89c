import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import dnsPacket, { type Packet, type Question, type SrvData } from 'dns-packet'

/** `SERVFAIL`, `NOTIMP`, `REFUSED` and `SILENCE` stand for every query about that name. */
export type DnsRecord =
  | { name: string; type: 'A' | 'AAAA' | 'CNAME'; data: string; ttl?: number }
  | { name: string; type: 'SRV'; data: SrvData; ttl?: number }
  | { name: string; type: 'SERVFAIL' | 'NOTIMP' | 'REFUSED' | 'SILENCE' }

type DnsAnswer = Extract<DnsRecord, { data: unknown }>

const RCODES = { NOERROR: 0, SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5 }
const MAX_ALIASES = 8

/** Answers from its own records, as a recursive resolver would. It asks nobody else. */
export class DnsServer {
  /** The share of queries, 0 to 1, that are lost. */
  dropShare = 0
  /** Records that replace the zone's, to imitate a resolver that alters answers. */
  override: (question: Question, isKnown: boolean) => DnsRecord[] | undefined = () => undefined
  readonly #socket = createSocket({ type: 'udp4', recvBufferSize: 4 << 20 })
  readonly #zone = new Map<string, DnsRecord[]>()

  /** Returns `IP:PORT`. */
  async listen(onQuery: (question: Question) => void): Promise<string> {
    this.#socket.on('message', (message, from) => {
      const query = decode(message)
      const question = query?.questions?.[0]
      if (!question) return
      onQuery(question)
      const { status, answers } = this.#resolve(question.name, question.type)
      if (status === 'SILENCE' || Math.random() < this.dropShare) return
      const flags = dnsPacket.RECURSION_DESIRED | dnsPacket.RECURSION_AVAILABLE | RCODES[status]
      const response = dnsPacket.encode({ type: 'response', id: query.id, flags, questions: [question], answers })
      // The client retries if the datagram is lost.
      this.#socket.send(response, from.port, from.address, () => undefined)
    })
    await once(this.#socket.bind(0, '127.0.0.1'), 'listening')
    return `127.0.0.1:${this.#socket.address().port}`
  }

  add(...records: DnsRecord[]): void {
    for (const record of records) {
      const name = record.name.toLowerCase()
      this.#zone.set(name, [...(this.#zone.get(name) ?? []), record])
    }
  }

  /** Forgets every record of that name. */
  remove(name: string): void {
    this.#zone.delete(name.toLowerCase())
  }

  async close(): Promise<void> {
    await once(this.#socket.close(), 'close')
  }

  #resolve(
    name: string,
    type: Question['type'],
    aliases: DnsAnswer[] = [],
  ): { status: keyof typeof RCODES | 'SILENCE'; answers: DnsAnswer[] } {
    const known = this.#zone.get(name.toLowerCase())
    const records = this.override({ name, type }, known !== undefined) ?? known
    if (!records) return { status: 'NXDOMAIN', answers: aliases }
    if (aliases.length > MAX_ALIASES) return { status: 'SERVFAIL', answers: [] }

    const answers = [...aliases]
    for (const record of records) {
      if (!('data' in record)) return { status: record.type, answers: [] }
      if (record.type === type) answers.push({ ...record, name })
      else if (record.type === 'CNAME') return this.#resolve(record.data, type, [...aliases, { ...record, name }])
    }
    return { status: 'NOERROR', answers }
  }
}

function decode(message: Buffer): Packet | null {
  try {
    return dnsPacket.decode(message)
  } catch {
    return null
  }
}
