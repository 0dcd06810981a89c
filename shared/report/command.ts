import type { Realm } from '../app/realm.ts'
import { parseServerName } from '../basics/server-name.ts'
import { listOf, shellQuote } from '../basics/text.ts'
import { DEMO_HEALTHY, DEMO_PEER } from '../between/demo-pairs.ts'
import { PUBLIC_RESOLVER, type Action } from '../findings/action.ts'
import { DEMO_SERVER_NAME } from '../room/demo-rooms.ts'
import { linkTo } from '../room/reference.ts'

/** The flags of the command that is running, by what they are for. None contains a secret. */
export interface Invocation {
  realm: Realm
  storage: string[]
  /** How to reach other servers: `--dns`, `--proxy` and the like. */
  network: string[]
  origin: string | null
  signingKeyFile: string | null
  signIn: {
    /** `--homeserver` and `--ssh`. */
    address: string[]
    /** Empty where the token is in the environment, and null where its file cannot be read a second time. */
    credentials: string[] | null
  } | null
  /** The server whose admin API the command is signed in to. */
  adminOf: string | null
  /** The server that the command is signed in to without admin rights. */
  userOf: string | null
  /** The servers, in lower case, that `fedlens login` has saved a sign-in for. */
  savedLogins: string[]
  /** The one of those that the command uses. */
  savedLogin: { hasKey: boolean } | null
}

/** For a command that another person, or another computer, will run. */
export const NO_FLAGS: Invocation = {
  realm: 'own',
  storage: [],
  network: [],
  origin: null,
  signingKeyFile: null,
  signIn: null,
  adminOf: null,
  userOf: null,
  savedLogins: [],
  savedLogin: null,
}

/** A line for a POSIX shell. */
export interface ShellCommand {
  line: string
  /** The words in it that stand for what only the user knows, such as `TOKEN_FILE`. */
  placeholders: string[]
}

type ShellWord = string | { placeholder: string }

function shellCommand(words: ShellWord[]): ShellCommand {
  return {
    line: ['fedlens', ...words.map((word) => (typeof word === 'string' ? shellQuote(word) : word.placeholder))].join(
      ' ',
    ),
    placeholders: words.flatMap((word) => (typeof word === 'string' ? [] : word.placeholder)),
  }
}

const serverWord = (name: string | null, placeholder = 'SERVER'): ShellWord =>
  name !== null && parseServerName(name) ? name : { placeholder }

/** A room's ID is untrusted text. One with unusual characters goes into a link, which escapes them. */
function roomWord(room: string | null): ShellWord {
  if (room === null) return { placeholder: 'ROOM' }
  return /^[!#][\w.:=+/[\]-]+$/.test(room) ? room : linkTo({ room })
}

/** The demo's servers exist nowhere else, and the demo has its own network. */
const connectionFlags = ({ realm, network, storage }: Invocation) =>
  realm === 'demo' ? [...storage, '--demo'] : [...network, ...storage]

/** Only `room` and `wake` take a key without `--origin`. */
const signingFlags = ({ realm, origin, signingKeyFile }: Invocation) =>
  realm === 'own' && origin !== null && signingKeyFile !== null
    ? ['--origin', origin, '--signing-key', signingKeyFile]
    : []

function keyFlags({ realm, signingKeyFile, savedLogin }: Invocation, isNeeded: boolean): ShellWord[] {
  if (realm === 'demo' || savedLogin?.hasKey || (signingKeyFile === null && !isNeeded)) return []
  return ['--signing-key', signingKeyFile ?? { placeholder: 'KEY_FILE' }]
}

function signInFlags({ realm, signIn, savedLogins }: Invocation, tokenFile = 'TOKEN_FILE'): ShellWord[] {
  if (realm === 'demo' || (!signIn && savedLogins.length === 1)) return []
  return [
    ...(signIn?.address ?? ['--homeserver', { placeholder: 'URL' }]),
    ...(signIn?.credentials ?? ['--token-file', { placeholder: tokenFile }]),
  ]
}

const isSameServer = (a: string | null, b: string | null) => a !== null && a.toLowerCase() === b?.toLowerCase()

function adminFlags(homeserver: string, from: Invocation): ShellWord[] {
  if (isSameServer(from.adminOf, homeserver)) return signInFlags(from, 'ADMIN_TOKEN_FILE')
  // A command that is signed in without admin rights may be using the saved sign-in.
  if (from.realm === 'own' && !from.signIn && from.savedLogins.includes(homeserver.toLowerCase()))
    return from.savedLogins.length > 1 ? ['--homeserver', serverWord(homeserver)] : []
  return signInFlags({ ...from, signIn: null, savedLogins: [] }, 'ADMIN_TOKEN_FILE')
}

/** The same homeserver, with another user's token. */
const newAdminFlags = (from: Invocation) =>
  from.adminOf !== null
    ? signInFlags(from)
    : signInFlags({ ...from, signIn: from.signIn && { ...from.signIn, credentials: null } }, 'ADMIN_TOKEN_FILE')

/** `fedlens destinations WORDS`, for the admin of `homeserver`. */
export const destinationsCommand = (words: ShellWord[], homeserver: string, from: Invocation) =>
  shellCommand([
    'destinations',
    ...words,
    ...(from.realm === 'demo' && homeserver !== DEMO_SERVER_NAME ? ['--homeserver', serverWord(homeserver)] : []),
    ...adminFlags(homeserver, from),
    ...signingFlags(from),
    ...connectionFlags(from),
  ])

const triageWords = (room: string | undefined) => ['triage', ...(room ? ['--room', roomWord(room)] : []), '--yes']

/** For a command that is not an `Action`, such as an export. It keeps the network flags only if it `sends` requests. */
export function plainCommand(words: ShellWord[], from: Invocation, { sends = false } = {}): ShellCommand {
  return shellCommand([...words, ...(sends ? [...signingFlags(from), ...from.network] : []), ...from.storage])
}

const CHECK_FLAGS = {
  thorough: ['--thorough'],
  'public-resolver': ['--dns', PUBLIC_RESOLVER.address],
  'allow-private': ['--allow-private'],
}

/** A server that is likely to work, for a test that needs a second one. Null where that is the first. */
export function secondServerFor(server: string | null, realm: Realm): string | null {
  if (realm === 'demo') return server === DEMO_PEER ? DEMO_HEALTHY : DEMO_PEER
  return server === 'matrix.org' ? null : 'matrix.org'
}

/** The command that performs an action, with those flags of the running command that it needs and accepts. */
export function commandOf(action: Action, from: Invocation): ShellCommand {
  const command = singleCommandOf(action, from)
  const needsAdmin = ({ placeholders }: ShellCommand) => placeholders.includes('ADMIN_TOKEN_FILE')
  if (!needsAdmin(command) || !from.savedLogin || from.userOf === null) return command
  // Whoever signs in through a browser has no token to put in a file.
  const asAdmin = singleCommandOf(action, { ...from, adminOf: from.userOf })
  const login = plainCommand(['login', serverWord(from.userOf), ...from.network], from)
  return needsAdmin(asAdmin) ? command : { ...asAdmin, line: `${login.line} && ${asAdmin.line}` }
}

function singleCommandOf(action: Action, from: Invocation): ShellCommand {
  switch (action.command) {
    case 'check': {
      const signing = isSameServer(from.origin, action.server) ? [] : signingFlags(from)
      const added = action.with ? CHECK_FLAGS[action.with] : []
      return shellCommand([
        'check',
        serverWord(action.server, 'YOUR_SERVER'),
        ...added,
        ...signing,
        ...connectionFlags(from),
      ])
    }
    case 'between':
    case 'outbound':
    case 'second-opinion': {
      const { own } = action
      const other = action.command === 'between' ? action.other : secondServerFor(own, from.realm)
      const isSignedIn = [own, other].some((name) => isSameServer(from.adminOf ?? from.userOf, name))
      const needsAdmin = action.command === 'between' && action.with === 'admin' && own !== null
      const signIn = needsAdmin ? adminFlags(own, from) : isSignedIn ? signInFlags(from) : []
      const servers = [serverWord(own, 'YOUR_SERVER'), serverWord(other)]
      return shellCommand(['between', ...servers, ...signIn, ...signingFlags(from), ...connectionFlags(from)])
    }
    case 'login':
      return shellCommand(['login', serverWord(action.own), ...connectionFlags(from)])
    case 'ask-reason': {
      const { own, other } = action
      const words = ['between', serverWord(own), serverWord(other), '--yes', ...adminFlags(own, from)]
      return shellCommand([...words, ...signingFlags(from), ...connectionFlags(from)])
    }
    case 'room':
      return shellCommand([
        'room',
        roomWord(action.room),
        ...action.via.flatMap((server) => ['--via', serverWord(server)]),
        ...(action.eventId ? ['--event', action.eventId] : []),
        ...(action.with === 'sweep' ? ['--sweep'] : []),
        ...(action.with === 'admin' ? newAdminFlags(from) : signInFlags(from)),
        ...keyFlags(from, action.with === 'key'),
        ...connectionFlags(from),
      ])
    case 'triage':
      return destinationsCommand(triageWords(action.room?.id), action.homeserver, from)
    case 'reset': {
      // A room may have thousands of servers to reset. Its triage resets the same ones, with a shorter command.
      const words = action.room ? triageWords(action.room) : ['reset', ...action.servers, '--yes']
      return destinationsCommand(words, action.homeserver, from)
    }
    case 'behind':
      return destinationsCommand(['behind'], action.homeserver, from)
    case 'wake':
      return shellCommand([
        'destinations',
        'wake',
        ...adminFlags(action.homeserver, from),
        ...keyFlags(from, true),
        ...connectionFlags(from),
      ])
  }
}

/** "Next (fill in URL): fedlens …". The command ends the line, so that no full stop is copied with it. */
export const labelCommand = (lead: string, { line, placeholders }: ShellCommand) =>
  `${lead}${placeholders.length > 0 ? ` (fill in ${listOf(placeholders)})` : ''}: ${line}`
