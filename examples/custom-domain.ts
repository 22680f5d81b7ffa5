// Registers a domain and waits until it is live. Usage: node custom-domain.ts CUSTOMER NAME

import { createClient, LintelError } from 'lintel/client';

const { LINTEL_API_URL = '', LINTEL_API_TOKEN = '', APP_URL } = process.env;
const lintel = createClient({ url: LINTEL_API_URL, token: LINTEL_API_TOKEN });

const [customer, typed = ''] = process.argv.slice(2);
const tell = (text: string): void => console.log(text);

try {
  const domain = { name: typed.trim(), origin: APP_URL, metadata: { customer } };
  const { name, dns } = await lintel.createDomain(domain);
  for (const record of dns) {
    tell(`Create this record: ${record.name} ${record.type} ${record.value}`);
  }

  await lintel.waitUntilLive(name, {
    onChange({ problems }) {
      for (const { message } of problems) tell(message);
    },
  });
  tell(`https://${name} is live.`);
} catch (error) {
  if (!(error instanceof LintelError)) throw error;
  tell(error.message);
}
