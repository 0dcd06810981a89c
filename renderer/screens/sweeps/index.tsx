import { Page } from '../../components/page.tsx'

export default function SweepsScreen() {
  return <Page title="Sweeps" />
}
