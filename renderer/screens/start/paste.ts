import { looksSecret } from '../../../shared/basics/redact.ts'
import { trimPunctuation } from '../../../shared/basics/text.ts'
import { fillMainField } from '../../components/field-form.tsx'
import { notifyError } from '../../components/notify.ts'
import { currentAddress, navigate } from '../../shell/hash-location.ts'
import { openText } from '../open/store.ts'
import { parseStartInput, type StartInput } from './input.ts'

/** The screens that have a main field, and what each field takes. */
const FIELDS: Partial<Record<string, StartInput['kind'][]>> = {
  '/': ['server', 'room', 'refused'],
  '/server': ['server', 'room', 'refused'],
  '/room': ['room'],
}

/** Text that was pasted outside any field. A name or a link goes into a field, so nothing is sent until the user asks. */
export function openPasted(text: string): void {
  const input = parseStartInput(text)
  const here = currentAddress()
  const fitsHere = FIELDS[here]?.includes(input.kind) && !looksSecret(trimPunctuation(text))
  // On the Open screen, one server is a short list.
  if (input.kind === 'text' || (input.kind === 'server' && here === '/open')) openText(text)
  else if (fitsHere) fillMainField(here, text.trim())
  else if (input.kind === 'refused') notifyError(input.why)
  else {
    fillMainField('/', text.trim())
    navigate('/')
  }
}
