PUB Get
#ifdef FAST
  return SIZE
#endif
