package nodefile

var MaxHistory = &maxHistory
