PUB main
  dira |= |< 7
