' Stops every cog.
PUB halt | cog
  repeat cog from 1 to 8
    cogstop(cogid + cog)
