import { create } from 'zustand'
import type { Realm } from '../../../shared/app/realm.ts'
import { printable } from '../../../shared/basics/text.ts'
import type { ParsedFile } from '../../../shared/inputs/parsed-file.ts'
import { call, offerFile, on } from '../../api/client.ts'
import { notifyDone, notifyError } from '../../components/notify.ts'
import { currentPath, currentVisit, navigate } from '../../shell/hash-location.ts'
import { sweepPath } from '../sweeps/paths.ts'

type PreviewedFile = Exclude<ParsedFile, { kind: 'recording' }>

/** Of one file of any kind, or of several logs. */
type FileNames = [string, ...string[]]

type OpenFileState =
  | { status: 'none' }
  | { status: 'reading'; names: FileNames; handle: string | null; share: number }
  | { status: 'parsed'; names: FileNames; parsed: PreviewedFile }
  | { status: 'failed'; names: FileNames; error: unknown }

/** What the tab's storage keeps, so that a reload opens the same files. Their text stays in the main process. */
interface OpenedFiles {
  names: FileNames
  handles: string[]
  realm: Realm
}

const STORAGE_KEY = 'fedlens-opened'

export const useOpened = create<{ opened: OpenFileState; realm: Realm }>(() => ({
  opened: { status: 'none' },
  realm: 'own',
}))

/** Where the servers in the file live: the sample log's exist only in the demo. */
export const useOpenedRealm = () => useOpened((state) => state.realm)

const current = () => useOpened.getState().opened
const show = (opened: OpenFileState) => useOpened.setState({ opened })

export function isBeingRead(handle: string): boolean {
  const opened = current()
  return opened.status === 'reading' && opened.handle === handle
}

on('inputs.progress', ({ handle, share }) => {
  const opened = current()
  if (opened.status === 'reading' && opened.handle === handle) show({ ...opened, share })
})

/** Forgets the file, and stops reading it. */
export function closeFile(): void {
  const opened = current()
  if (opened.status === 'reading' && opened.handle) call('inputs.cancel', { handle: opened.handle }).catch(notifyError)
  sessionStorage.removeItem(STORAGE_KEY)
  show({ status: 'none' })
}

/** Reads files and shows a preview. Nothing is sent to any server. */
export function openFiles([first, ...more]: Iterable<File>, realm: Realm = 'own'): void {
  if (!first) return
  closeFile()
  startReading([first.name, ...more.map(({ name }) => name)], Promise.all([first, ...more].map(offerFile)), realm)
  navigate('/open')
}

/** Opens what was open before the page was reloaded, and stays on the same screen. */
export function reopenFiles(): void {
  const stored = sessionStorage.getItem(STORAGE_KEY)
  if (stored === null) return
  const { names, handles, realm } = JSON.parse(stored) as OpenedFiles
  startReading(names, Promise.resolve(handles), realm)
}

export function openText(text: string): void {
  openFiles([new File([text], 'Pasted text')])
}

export async function openSampleLog(): Promise<void> {
  const visit = currentVisit()
  const { default: text } = await import('../../../resources/samples/homeserver.log?raw')
  if (!visit.aborted) openFiles([new File([text], 'Sample log')], 'demo')
}

function isWanted(names: FileNames): boolean {
  const opened = current()
  return opened.status === 'reading' && opened.names === names
}

const isOnScreen = () => currentPath() === '/open'

function startReading(names: FileNames, offering: Promise<string[]>, realm: Realm): void {
  useOpened.setState({ opened: { status: 'reading', names, handle: null, share: 0 }, realm })
  offering
    .then((handles) => read({ names, handles, realm }))
    .catch((error: unknown) => {
      if (!isWanted(names)) return
      sessionStorage.removeItem(STORAGE_KEY)
      show({ status: 'failed', names, error })
      if (!isOnScreen()) notifyError(error)
    })
}

async function read(files: OpenedFiles): Promise<void> {
  const { names, realm } = files
  const [handle = '', ...more] = files.handles
  if (!isWanted(names)) return
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(files))
  show({ status: 'reading', names, handle, share: 0 })
  const parsed = await call('inputs.read', { handle, more, realm })
  if (!isWanted(names)) return
  if (parsed.kind !== 'recording') {
    show({ status: 'parsed', names, parsed })
    return
  }

  // An import goes on through a reload, and must not be made twice.
  sessionStorage.removeItem(STORAGE_KEY)
  show({ status: 'reading', names, handle, share: 0 })
  const sweep = await call('recordings.import', { file: handle })
  if (!isWanted(names)) return
  if (isOnScreen()) navigate(sweepPath(sweep), { replace: true })
  else notifyDone(`Imported “${printable(sweep.name)}”. It is under Sweeps.`)
  show({ status: 'none' })
}

/** Shows the system's file dialog. Any file may be chosen, since files are recognised by content. */
export function chooseFile(): void {
  // Chromium shows the dialog only just after a click or a key. The Open screen has a button for it.
  if (!navigator.userActivation.isActive) {
    closeFile()
    navigate('/open')
    return
  }
  const input = Object.assign(document.createElement('input'), { type: 'file', multiple: true })
  input.addEventListener('change', () => openFiles(input.files ?? []))
  input.click()
}
