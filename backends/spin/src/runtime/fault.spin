PUB fault(code)
  retrocc_fault_code := code
  halt

DAT
retrocc_fault_code      byte    0
