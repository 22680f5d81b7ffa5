// @peculiar/x509 throws as it loads unless the polyfill came first, so it is imported only here.
import 'reflect-metadata';

export * as x509 from '@peculiar/x509';
